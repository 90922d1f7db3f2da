"""An origin, and how two origins differ."""

import dataclasses
import functools
import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

#: This stands for the digest of a file, or the text of a constant, that changed while the number was being made.
CHANGING = "(changing)"
MISSING = "(missing)"
#: An origin keeps this many digits of a SHA-256.
DIGITS = 16
MOST_NAMED, LONGEST_SHOWN = 4, 60


@dataclass(frozen=True)
class Origin:
    """What made a number. A file's name is relative to the problem's folder if it lies there, so a move is no change.

    A constant or a found file that only one of two origins has is no difference: whatever uses it would differ too.
    """

    #: The digests of the files that are known to be inputs before anything runs.
    files: dict[str, str] = field(default_factory=dict)
    #: The text of each constant. One that starts with # is a digest.
    constants: dict[str, str] = field(default_factory=dict)
    #: The digests of the further files that turned out to be inputs, such as a module that was imported late.
    found: dict[str, str] = field(default_factory=dict)
    #: The unit in which a program printed each value. They make no difference, but later values are held against them.
    units: dict[str, str] = field(default_factory=dict)

    @functools.cached_property
    def id(self) -> str:
        return hashed(json.dumps(self.as_json(), sort_keys=True))[1:9]

    def as_json(self) -> dict[str, dict[str, str]]:
        return {key: part for key in ("files", "constants", "found", "units") if (part := getattr(self, key))}

    def found_inputs(self) -> dict[str, str]:
        """Return the found files without those that changed under the work, which may be its own outputs."""
        return {name: own for name, own in self.found.items() if own not in (CHANGING, MISSING)}

    def with_digests(self, digests: Mapping[str, str]) -> "Origin":
        """Return the origin with these files as they are given. Those that it does not list count as found."""
        new = {name: own for name, own in digests.items() if own != self.files.get(name, self.found.get(name))}
        if not new:
            return self
        files = self.files | {name: own for name, own in new.items() if name in self.files}
        found = self.found | {name: own for name, own in new.items() if name not in self.files}
        return dataclasses.replace(self, files=files, found=found)


def hashed(content: str | bytes | memoryview) -> str:
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    return "#" + hashlib.sha256(data).hexdigest()[:DIGITS]


def constant_text(text: str) -> str:
    """Return a constant as an origin stores it: as it is if a message can show it, and else as a digest."""
    return text if len(text) <= LONGEST_SHOWN and text.isprintable() else hashed(text)


def file_text(name: str, digest: str | None) -> str:
    """Return the constant for a path that a function holds. It differs only for another file with another content."""
    return f"{hashed(name)}@{(digest or MISSING)[:DIGITS]}"


class Difference(NamedTuple):
    name: str
    #: The digest or text before and after. It is None where a file did not exist.
    old: str | None
    new: str | None
    is_a_file: bool = True

    def __str__(self) -> str:
        if CHANGING in (self.old, self.new):
            return f"{self.name} changed before {'a' if self.new == CHANGING else 'an earlier'} result was complete"
        if self.old is None or self.new is None:
            return f"{self.name} is {'no longer used' if self.old else 'new'}"
        if self.is_a_file or "#" in (self.old[:1], self.new[:1]):
            return f"{self.name} has changed"
        return f"{self.name} was {self.old}, and is now {self.new}"


def differences(old: Origin, new: Origin) -> list[Difference]:
    """List how `new` differs from `old`. A file that was only renamed or moved is no difference."""
    if old == new:
        return []
    before, after = old.files | old.found, new.files | new.found
    gone = {name: own for name, own in old.files.items() if name not in after}
    added = {name: own for name, own in new.files.items() if name not in before}
    renamed = {*gone.values()} & {*added.values()}
    pairs = [(name, own, new.constants.get(name, own)) for name, own in old.constants.items()]
    return [
        *(Difference(name, then, now, is_a_file=False) for name, then, now in pairs if _differ(then, now)),
        *(Difference(name, own, after[name]) for name, own in before.items() if after.get(name, own) != own),
        *(Difference(name, own, None) for name, own in gone.items() if own not in renamed),
        *(Difference(name, None, own) for name, own in added.items() if own not in renamed),
    ]


def _differ(old: str, new: str) -> bool:
    """Compare two constants. The digest of code ends in its Python version, and says nothing about another one's."""
    if old[:1] == new[:1] == "#" and "@" in old and "@" in new:
        return all(then != now for then, now in zip(old.split("@"), new.split("@"), strict=True))
    is_of_another_python = old[:1] == new[:1] == "#" and "/" in old and "/" in new and old[-4:] != new[-4:]
    return old != new and not is_of_another_python


def in_words(found: Sequence[Difference]) -> str:
    more = [f"{len(found) - MOST_NAMED} more things differ"] if len(found) > MOST_NAMED else []
    return "; ".join([*map(str, found[:MOST_NAMED]), *more])


def joined(first: Origin | None, second: Origin | None) -> Origin | None:
    """Return the origin of a number that was begun under `first` and finished under `second`."""
    if first is None or second is None or first == second:
        return second or first
    changed = differences(first, second)
    constants = first.constants | second.constants | {own.name: CHANGING for own in changed if not own.is_a_file}
    origin = Origin(second.files, constants, first.found | second.found, second.units)
    return origin.with_digests({own.name: CHANGING for own in changed if own.is_a_file})

"""The files in a program's working folder: copies, and templates that are filled in for each design."""

import contextlib
import functools
import os
import re
import shutil
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from pisa_problem.definition.space import Space
from pisa_protocol import InputError, limits
from pisa_protocol.errors import quote
from pisa_protocol.inputs.commands import is_script
from pisa_protocol.inputs.snapshots import files_in, held
from pisa_protocol.inputs.text import (
    STRAY_BYTE,
    composed,
    decode_as_it_stands,
    encoding_of,
    read_bytes,
    with_plain_line_ends,
)

from .placeholders import first_near_miss, first_placeholder
from .problem_file import ProblemFile, TemplateEntry

#: Bytes that are not UTF-8 survive decoding and encoding as lone surrogates, so no code page has to be known.
_ANY_BYTES = "utf-8", "surrogateescape"
_MAKES_A_FOLDER = re.compile(r"\b(?:mkdir(?:Sync)?|makedirs)\b(?!.*(?: -p|--parents|exist_ok ?= ?True))")
_BRACES = re.compile(r"\{[^{}\n\0]+\}")


class Template(NamedTuple):
    text: str
    codec: tuple[str, str] = _ANY_BYTES
    mode: int = 0o644

    @classmethod
    def read(cls, path: Path, *, verbatim: bool = False) -> "Template":
        data = read_bytes(path, limits.DATA_FILE_BYTES)
        mode = (kept.mode if (kept := held(path)) else path.stat().st_mode) & 0o111 | 0o644
        if not verbatim:
            return cls(_plain_text(data, path), _ANY_BYTES, mode)
        # Binary data may happen to begin like UTF-16. The encoding is believed only if the text then has braces.
        with contextlib.suppress(UnicodeDecodeError):
            if _BRACES.search(text := data.decode(encoding := encoding_of(data))):
                return cls(text, (encoding, "strict"), mode)
        return cls(data.decode(*_ANY_BYTES), _ANY_BYTES, mode)

    def has_legacy_bytes(self) -> bool:
        return not self.text.isascii() and bool(STRAY_BYTE.search(self.text))

    def write(self, text: str, path: Path) -> None:
        """Write `text`, which is this template filled in, with the template's encoding and permissions."""
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
        path.write_bytes(text.encode(*self.codec))
        path.chmod(self.mode)


def _plain_text(data: bytes, path: Path) -> str:
    return with_plain_line_ends(decode_as_it_stands(data, str(path)))


def text_in(path: Path, limit: int = limits.SETTINGS_FILE_BYTES) -> str:
    """Return the text of any file, or "" if the file is binary or larger than `limit`."""
    try:
        return _plain_text(read_bytes(path, limit), path)
    except InputError:
        return ""


class InputFiles:
    """The files to put into each working folder. A "place" is a path relative to that folder."""

    def __init__(self, entry: ProblemFile, home: Path, holds_placeholder: Callable[[str], bool]) -> None:
        """`holds_placeholder` tells the templates in a folder from its other files."""
        self._home, self._holds_placeholder = home, holds_placeholder
        #: Each file or folder that is copied, with its place.
        self._copied = [(home / name, (home / name).name) for name in entry.files]
        for path, _ in self._copied:
            if not (held(path) or os.path.exists(path)):
                raise InputError(f"files: {path} is missing")
        self._listed = list(self._copied)
        #: The template for each place, and the file that it was read from.
        self.templates: dict[str, Template] = {}
        self._sources: dict[str, Path] = {}
        #: These places get no template, since the command creates their folder itself.
        self._made: list[str] = []
        at_the_top: dict[str, list[str]] = {}
        for template in entry.template:
            path, given = home / template.file, template.input or entry.input
            places = [os.path.normpath(given)] if given else self._where_it_lies(template)
            if os.path.isdir(path):
                self._add_folder(path, places, verbatim=template.verbatim)
                continue
            if not given:
                self._made += [place for place in places if self._is_made_by(entry.command, place)]
                places = [place for place in places if place not in self._made] or [path.name]
            self._add(path, Template.read(path, verbatim=template.verbatim), places)
            if not given:
                at_the_top.setdefault(path.name, []).append(places[0])
        # A program may expect a template under its bare name, and need not say so in its command.
        taken = {Path(place).parts[0] for place in self.templates}
        taken |= {place for path, place in self._copied if path.is_dir()}
        for name, (place, *others) in at_the_top.items():
            if not others and name not in taken:
                self._add(self._sources[place], self.templates[place], [name])

    def _where_it_lies(self, template: TemplateEntry) -> list[str]:
        """Return a template's places: in each copied folder that holds it, and relative to the problem file."""
        path, home = (Path(os.path.abspath(path)) for path in (self._home / template.file, self._home))
        if home.is_relative_to(path):
            raise InputError(
                f"template: {quote(template.file)} holds the problem file, so the results would be copied with it;"
                " move the program's input files into a folder beside the problem file"
            )
        folders = [*((Path(os.path.abspath(folder)), place) for folder, place in self._listed), (home, "")]
        places = [Path(place, path.relative_to(folder)) for folder, place in folders if folder in path.parents]
        return list(dict.fromkeys(map(str, places))) or [path.name]

    def _is_made_by(self, commands: list[list[str]], place: str) -> bool:
        """Return whether a command or script creates the folder of `place`, which fails if it already exists."""
        folder, *within = Path(place).parts
        if not within or any(folder == copied for _, copied in self._listed):
            return False
        words = [word for command in commands for word in command]
        files = [self._home / word for line in words for word in line.split()] + [path for path, _ in self._listed]
        scripts = [
            text_in(path) for path in files if os.path.isfile(path) and (is_script(path) or os.access(path, os.X_OK))
        ]
        text = "\n".join([*map(" ".join, commands), *scripts])
        named = rf"(?<![\w.-]){re.escape(folder)}(?![\w.-])"
        variables = re.findall(rf"""\b(\w+) ?(?:=|<-) ?(?:Path\()?["']?{named}""", text)
        return any(
            _MAKES_A_FOLDER.search(step) and re.search("|".join([named, *(rf"\b{name}\b" for name in variables)]), step)
            for step in re.split(r"[\n;&|]", text)
        )

    def _add_folder(self, folder: Path, places: list[str], *, verbatim: bool) -> None:
        self._copied += [(folder, place) for place in places]
        for file in files_in(folder):
            if self._holds_placeholder(text_in(file, limits.DATA_FILE_BYTES)):
                within = [os.path.join(place, file.relative_to(folder)) for place in places]
                self._add(file, Template.read(file, verbatim=verbatim), within)

    def _add(self, source: Path, template: Template, places: list[str]) -> None:
        for place in places:
            if place in self.templates:
                raise InputError(f"two templates would be written to {quote(place)}; give each as {{ file, input }}")
            self.templates[place], self._sources[place] = template, source

    def by_source(self) -> dict[Path, Template]:
        return {source: self.templates[place] for place, source in self._sources.items()}

    def copied_files(self) -> list[Path]:
        return list(self._copies.values())

    @functools.cached_property
    def _copies(self) -> dict[str, Path]:
        """The file that is copied to each place. A file that is added to a folder later is not among them."""
        pairs = [(place, path, file) for path, place in self._copied for file in files_in(path)]
        return {str(Path(place, file.relative_to(path))): file for place, path, file in pairs}

    @functools.cached_property
    def _folders(self) -> list[str]:
        """The places of the folders to make, including the empty ones."""
        walks = [(path, place, os.walk(path, followlinks=True)) for path, place in self._copied]
        found = [
            os.path.join(place, os.path.relpath(folder, path)) for path, place, walk in walks for folder, _, _ in walk
        ]
        return list(dict.fromkeys([*found, *map(os.path.dirname, self._copies)]))

    def local_paths(self) -> list[str]:
        """Return the paths that, in a command, refer to the working folder and not to the problem file's folder."""
        paths = [*self.templates, *(place for _, place in self._copied)]
        paths += [str(path) for place in self._made for path in (place, *Path(place).parents[:-1])]
        for folder, place in self._copied[len(self._listed) :]:
            paths += [os.path.join(place, path.relative_to(folder)) for path in folder.rglob("*")]
        copied = {place for _, place in self._copied}
        return paths + [str(up) for place in self.templates for up in Path(place).parents if copied & {*up.parts[:1]}]

    def unchanged_files(self) -> Iterator[Path]:
        """Yield the files that reach the program without being filled in."""
        renamed = {source for place, source in self._sources.items() if Path(place).name != source.name}
        return (file for place, file in self._copies.items() if place not in self.templates and file not in renamed)

    def copy_to(self, working: Path) -> None:
        """Copy the files as the run began with them. Those of a folder keep their times, by which `make` goes."""
        for place in self._folders:
            os.makedirs(f"{working}/{place}", exist_ok=True)
        for place, file in self._copies.items():
            target, keeps_time = f"{working}/{place}", os.sep in place
            if (kept := held(file)) is None:
                (shutil.copy2 if keeps_time else shutil.copy)(file, target)
                continue
            with open(target, "wb") as copy:
                copy.write(kept.content)
            os.chmod(target, kept.mode)
            if keeps_time:
                os.utime(target, ns=(kept.stamp[1], kept.stamp[1]))


def warn_of_unfilled(templates: Mapping[str, Template], others: list[Path], space: Space, names: set[str]) -> list[str]:
    """Return warnings about braces that look like placeholders, but are not filled in.

    The files in `others` reach the program unfilled. Many languages use braces, so none of this is an error.
    """
    choices = [text for variable in space.variables for text in variable.texts if not text.isascii()]
    warnings = []
    for source, template in templates.items():
        if braces := first_near_miss(template.text, names):
            warnings.append(
                f"{_cite(source, braces)} holds a variable's name, but is not filled in; a placeholder is a name"
                " alone or with a format, so give any formula a name under derived"
            )
        if choices and template.has_legacy_bytes():
            warnings.append(
                f"{source} is in a legacy code page, but the choice {quote(choices[0])} is written as UTF-8; save the"
                " file as UTF-8, or keep to ASCII"
            )
    # Scripts are skipped, since they have braces of their own, as in Python's f"{x}".
    for path in dict.fromkeys(path for path in others if path.is_file() and not is_script(path)):
        text = text_in(path)
        braces = first_placeholder(text, names) or first_near_miss(text, names)
        # In a file that is no template, a name in another letter case belongs to the file's own language.
        if braces and any(name in composed(braces[0]) or not name.isascii() for name in names):
            warnings.append(
                f"{_cite(path, braces)} reaches the program unfilled; if a value belongs there, make it a placeholder"
                " of a template, and have the command name the filled-in file"
            )
    return warnings


def _cite(path: Path | str, braces: re.Match[str]) -> str:
    number = braces.string.count("\n", 0, braces.start()) + 1
    line = f", line {number}" if "\n" in braces.string else ""
    return f"{path}{line}: {braces[0].encode(errors='replace').decode()}"

"""What a caller has told about one evaluation, and how that compares with a stored one."""

import contextlib
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from pisa_protocol import InputError
from pisa_variators.user.record.entries import Entry, may_be_rounded_from

#: This stands for the error among the names of the values.
FAILURE = ""


class Told(NamedTuple):
    id: int | None
    design: Mapping[str, object]
    values: Mapping[str, float]
    error: str | None
    #: The names of the values that the caller has neither given nor marked as unknown.
    omitted: Collection[str]
    #: The position of a row in a sheet, such as "lab.csv, line 3".
    where: str = ""
    #: How far each number of a sheet may lie from the one that it was rounded from, by name.
    margins: Mapping[str, float] = {}
    is_withdrawn: bool = False

    def agrees(self, name: str, own: float, stored: float) -> bool:
        return may_be_rounded_from(own, stored, self.margins.get(name, 0.0))

    def conflicts(self, entry: Entry) -> list[str]:
        shared = [name for name in self.values if name in entry.values]
        return [name for name in shared if not self.agrees(name, self.values[name], entry.values[name])]

    def is_held_by(self, entry: Entry) -> bool:
        has_them = self.values.keys() <= entry.values.keys() and not self.conflicts(entry)
        return has_them and (bool(entry.error) or not self.error)

    def distance(self, entry: Entry) -> float:
        """Return how far the values are from an entry's. Of two replicates that round alike, the nearer is meant."""
        return sum(abs(own - entry.values.get(name, own)) for name, own in self.values.items())

    @contextlib.contextmanager
    def naming(self) -> Iterator[None]:
        """Put the row's position before the message of an error."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.where}: {error}" if self.where else str(error)) from None


def described(entry: Entry, names: Collection[str] | None = None) -> str:
    """Return an entry's values for a message, or only those with `names`."""
    values = [f"{name} = {value:.15g}" for name, value in entry.values.items() if names is None or name in names]
    return ", ".join(values) or ("a failure" if entry.error else "no value")

"""The fronts that were read from one file, with what is known about their columns."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pisa_problem.tables.headings import match_headings, without_unit
from pisa_protocol import InputError
from pisa_protocol.arrays import Floats


class FrontFile(NamedTuple):
    #: The fronts of each algorithm, one for each run. If no column names the algorithms, the only key is "".
    algorithms: dict[str, list[Floats]]
    #: The names of the objectives. The list is empty if the file gives none.
    names: list[str]
    #: A text that tells the user which columns were taken and what was left out.
    reading: str
    #: Whether each objective is maximised, or None if the file does not say.
    maximised: list[bool] | None = None
    #: The words of a comment above the objectives. They stand in for `names` if the file has no header.
    words: Sequence[str] = ()
    #: The numbers of each algorithm's runs, where the file gives them.
    run_numbers: Mapping[str, Sequence[int]] = {}
    #: Whether `reading` tells of a guess or of dropped points. A study shows it only then.
    has_a_caveat: bool = False

    @property
    def fronts(self) -> list[Floats]:
        return [front for runs in self.algorithms.values() for front in runs]

    @property
    def dim(self) -> int:
        return int(self.fronts[0].shape[1])

    def ordered_like(self, names: Sequence[str], source: object) -> "FrontFile":
        """Return the file with its objectives in the order of another file's `names`, if it has the same names."""
        own = self.names or self.words
        if not names or len(set(names)) < len(names) or len(names) != self.dim:
            return self
        taken_for = f"taken for {', '.join(names)}, in that order"
        if len(own) != self.dim:
            return self._replace(reading=f"{self.reading}; its columns have no names, so they are {taken_for}")
        found = match_headings(list(map(without_unit, names)), own) | match_headings(names, own)
        places = [found.get(name) or found.get(without_unit(name)) for name in names]
        order = [columns[0] for columns in places if columns]
        if sorted(order) != list(range(len(own))):
            if self.names and any(columns and place not in columns for place, columns in enumerate(places)):
                raise InputError(
                    f"{source}: its objectives are {', '.join(own)}, but another file's are {', '.join(names)};"
                    " give them the same names"
                )
            reading = f"{self.reading}; their names differ, so they are {taken_for}"
            return self._replace(reading=reading, has_a_caveat=True) if self.names else self
        algorithms = {label: [front.take(order, axis=1) for front in runs] for label, runs in self.algorithms.items()}
        return self._replace(algorithms=algorithms, names=[self.names[index] for index in order if self.names])

"""What a front file holds."""

from typing import NamedTuple

from pisa_protocol.arrays import Floats
from pisa_protocol.inputs.text import folded


class FrontFile(NamedTuple):
    #: Each algorithm's runs. The one key is empty unless a column names them.
    algorithms: dict[str, list[Floats]]
    #: Of the objectives; empty if the file has none.
    names: list[str]
    #: Which columns were taken and what was left out, for the user.
    reading: str
    #: Per objective, where the file tells.
    maximised: list[bool] | None = None
    #: Whether it lists every evaluation of a run, and not only its front.
    is_a_log: bool = False

    @property
    def fronts(self) -> list[Floats]:
        return [front for runs in self.algorithms.values() for front in runs]

    @property
    def dim(self) -> int:
        return int(self.fronts[0].shape[1])

    def ordered_like(self, names: list[str]) -> "FrontFile":
        """With its columns rearranged, if another file has the same names in another order."""
        own, wanted = list(map(folded, self.names)), list(map(folded, names))
        if not wanted or len(set(wanted)) < len(wanted) or sorted(wanted) != sorted(own):
            return self
        order = [own.index(name) for name in wanted]
        algorithms = {label: [front.take(order, axis=1) for front in runs] for label, runs in self.algorithms.items()}
        return self._replace(algorithms=algorithms, names=[self.names[index] for index in order])

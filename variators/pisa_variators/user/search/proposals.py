"""What a budgeted run evaluates next."""

from collections.abc import Callable

from pisa_protocol.arrays import Floats
from pisa_variators.user.definition.layout import Layout
from pisa_variators.user.evaluation.budgeted import Knowledge

from .mixed import MixedOperators
from .novelty import RANDOM_DESIGNS_PER_TRY, NewDesigns, all_designs, size_of_space


class Proposals:
    """The initial designs, then offspring of the latest parents. Where those repeat themselves, any other design."""

    def __init__(
        self, layout: Layout, operators: MixedOperators, as_written: Callable[[Floats], Floats], initial: Floats
    ) -> None:
        self._layout, self._operators, self._as_written = layout, operators, as_written
        self._initial = as_written(initial)
        self._spare = initial[:0]
        self._breed: Callable[[], Floats] | None = None

    def use_parents(self, breed: Callable[[], Floats]) -> None:
        self._breed = breed
        self._initial = self._spare = self._spare[:0]

    def propose(self, count: int, knowledge: Knowledge) -> Floats:
        new = NewDesigns(count, knowledge, self._layout.width)
        self._initial = new.offer(self._initial)
        self._spare = new.offer(self._spare)
        if new.lacking and (breed := self._breed):
            self._spare = new.draw_from(lambda: self._as_written(breed()))
        if new.lacking:
            self._add_any(new, knowledge)
        return new.designs()

    def _add_any(self, new: NewDesigns, knowledge: Knowledge) -> None:
        new.offer(self._as_written(self._operators.create(new.lacking)))
        new.draw_from(lambda: self._as_written(self._operators.create(RANDOM_DESIGNS_PER_TRY)))
        # Chance would take long to find the last few of a finite space.
        if new.lacking and size_of_space(self._layout) <= 100 * (
            knowledge.member_count + len(knowledge.pending) + new.lacking
        ):
            for designs in all_designs(self._layout):
                new.offer(self._as_written(designs))

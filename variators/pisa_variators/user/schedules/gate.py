"""The one check that every design passes before it leaves for a function, a program or a person."""

from pisa_protocol import RunError
from pisa_protocol.arrays import Floats
from pisa_protocol.journal.space import Space


def check_designs(space: Space, designs: Floats, *, any_step: bool = False) -> None:
    """`any_step` is for a program, whose number formats may round a value off its step."""
    is_allowed = space.allows(designs, any_step)
    if not is_allowed.all():
        raise RunError(
            f"a design was made that the problem does not allow: {space.objection(designs[is_allowed.argmin()], {})};"
            " it was held back, and the record is whole. This is a fault of pisa-moo, so please report it"
        )

"""The PISA wire, and the interfaces that a selector or a variator implements."""

from .arrays import Designs, Floats, Integers
from .components.evaluated import Evaluated
from .components.objectives import Objective
from .components.selector import Selection, Selector, SelectorParameters
from .components.variator import Columns, Variator, VariatorParameters
from .errors import InputError, PisaError, RunError
from .wire.extension import Aims, Offer, Plan
from .wire.messages import Config, Population

__all__ = [
    "Aims",
    "Columns",
    "Config",
    "Designs",
    "Evaluated",
    "Floats",
    "InputError",
    "Integers",
    "Objective",
    "Offer",
    "PisaError",
    "Plan",
    "Population",
    "RunError",
    "Selection",
    "Selector",
    "SelectorParameters",
    "Variator",
    "VariatorParameters",
]

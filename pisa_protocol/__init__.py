"""The PISA wire, and the interfaces that a selector or a variator implements."""

from .errors import InputError, PisaError, RunError
from .extension import Aims, Offer, Plan
from .messages import Config, Population
from .selector import Selection, Selector, SelectorParameters
from .variator import Evaluated, Objective, Variator, VariatorParameters

__all__ = [
    "Aims",
    "Config",
    "Evaluated",
    "InputError",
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

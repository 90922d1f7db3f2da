"""The PISA wire, and the interfaces that a selector or a variator implements."""

from .components.selector import Selection, Selector, SelectorParameters
from .components.variator import Evaluated, Objective, Variator, VariatorParameters
from .errors import InputError, PisaError, RunError
from .wire.extension import Aims, Offer, Plan
from .wire.messages import Config, Population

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

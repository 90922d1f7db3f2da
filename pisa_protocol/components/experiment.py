"""A problem whose designs the caller evaluates, and what passes between the caller and the variator."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from .variator import Columns


class Experiment(NamedTuple):
    """The arguments of a `Problem`, without its function."""

    variables: Sequence[Any]
    objectives: Sequence[Any]
    constraints: Sequence[Any]
    outputs: Sequence[str]
    noisy: bool
    #: The Unix socket on which the caller waits for the variator.
    address: str


class Ask(NamedTuple):
    pass


class Look(NamedTuple):
    """Changes nothing, and is answered like any request."""


class Tell(NamedTuple):
    #: As in JSON.
    design: dict[str, object]
    #: What a function would return. None with an `error`.
    values: object
    error: str | None


class Answer(NamedTuple):
    #: The designs that were asked for and not yet told.
    pending: Columns
    #: The evaluations that are still to be told.
    remaining: int
    #: For `Ask`, a row of `pending`; None if there is no design left to hand out.
    row: int | None = None
    #: Why the request was wrong.
    refusal: str | None = None

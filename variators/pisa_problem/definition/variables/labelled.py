"""Variables whose values are the user's own objects: `Categorical` and `Permutation`."""

import ast
import contextlib
import functools
import shlex
from abc import abstractmethod
from collections import Counter
from collections.abc import Sequence, Set
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from pisa_problem.definition.columns import TRUTHS, as_number, as_words, label_text
from pisa_problem.tables.cells import loosely, truth_of
from pisa_protocol import InputError
from pisa_protocol.arrays import Floats
from pisa_protocol.components.variator import Cell
from pisa_protocol.errors import quote, suggest
from pisa_protocol.inputs.text import composed

from .base import OutsideError, StoredVariable, Variable

_NO_LITERAL = (ValueError, SyntaxError, TypeError, MemoryError, RecursionError)


class Labelled(Variable):
    """A variable with *options*: its choices or items. A row holds their indices, and a table their texts."""

    #: A variable that was restored from a journal has this in place of the user's objects.
    _stored: StoredVariable | None = None

    @abstractmethod
    def _given_options(self) -> Sequence[Any]: ...

    @functools.cached_property
    def options(self) -> Sequence[Any]:
        """The user's objects. After a restore, each option is rebuilt from its stored literal, or else is its cell."""
        if self._stored is None:
            return list(self._given_options())
        options: list[object] = list(self.cells)
        for index, literal in enumerate((self._stored.literals or [])[: len(options)]):
            with contextlib.suppress(*_NO_LITERAL):
                options[index] = ast.literal_eval(literal or "")
        return options

    @functools.cached_property
    def texts(self) -> list[str]:
        texts = list(map(label_text, self.options))
        counts = Counter(texts)
        return [f"{text} {number}" if counts[text] > 1 else text for number, text in enumerate(texts, 1)]

    @functools.cached_property
    def cells(self) -> list[Cell]:
        """The cell that stands for each option in a table."""
        return list(self.texts)

    @functools.cached_property
    def objects(self) -> dict[Cell, Any]:
        return dict(zip(self.cells, self.options, strict=True))

    @functools.cached_property
    def _indices(self) -> dict[str, int]:
        return {composed(text): index for index, text in enumerate(self.texts)}

    def bounds(self) -> tuple[Floats, Floats]:
        return np.zeros(self.width), np.full(self.width, len(self.texts) - 1.0)

    def _parse_words(self, words: Sequence[object], cell: object, expected: str) -> list[int]:
        exact = {text.strip(): index for text, index in self._indices.items()}
        texts = [composed(str(word)) for word in words]
        indices = [exact[text] if text in exact else self._loose_index(text, exact) for text in texts]
        if len(indices) != self.width or len(set(indices)) < len(indices):
            raise InputError(f"'{self.name}' should name {expected}, got {quote(cell)}")
        return indices

    def _loose_index(self, word: str, exact: dict[str, int]) -> int:
        matches = [index for text, index in exact.items() if loosely(text) == loosely(word)]
        if len(matches) != 1:
            raise OutsideError(f"'{self.name}' cannot be {quote(word)}; {suggest(word, exact)}")
        return matches[0]

    def batch_argument(self, encoded: Floats) -> np.ndarray[Any, Any]:
        is_plain = len({type(option) for option in self.options}) == 1 and np.isscalar(self.options[0])
        return (np.array(self.options) if is_plain else np.fromiter(self.options, object))[encoded.astype(np.int64)]

    def cell_of(self, option: object) -> object:
        """Return the cell for one of the user's objects. Any other value is returned unchanged."""
        same = (cell for cell, own in self.objects.items() if own is option)
        alike = (cell for cell, own in self.objects.items() if repr(own) == repr(option))
        return next(same, next(alike, option))

    def as_json(self, argument: object) -> object:
        # None may be a choice that the problem no longer has. Only an inactive variable can do without a value.
        cell = self.cell_of(argument)
        return label_text(cell) if cell is None and self.when is None else cell

    def as_stored(self) -> StoredVariable:
        are_texts = all(isinstance(option, str) for option in self.options)
        literals = None if are_texts else list(map(_literal, self.options))
        return super().as_stored().model_copy(update={"literals": literals})

    def _restored_fields(self, stored: StoredVariable) -> dict[str, Any]:
        if stored.columns > 1 or not self.texts or len(stored.numbers or self.texts) != len(self.texts):
            raise ValueError("a variable with labels has one column, and at most one number for each label")
        return {"_stored": stored}

    def _check_distinct(self, key: str) -> None:
        given = self._given_options()
        if isinstance(given, str) or not len(given) or len({composed(str(own).strip()) for own in given}) < len(given):
            raise self._error(f"{key} should be a list of distinct values, got {quote(given)}")


def _literal(option: object) -> str | None:
    text = repr(option.item() if isinstance(option, np.generic) else option)
    with contextlib.suppress(*_NO_LITERAL):
        # The text of a set differs from process to process.
        return None if isinstance(ast.literal_eval(text), set) else text
    return None


def _truth(text: str) -> bool | None:
    return bool(number) if (number := loosely(text)) in (0, 1) else truth_of(text.strip())


@dataclass(frozen=True)
class Categorical(Labelled):
    """A variable that is one of several `choices`, such as materials. The function gets the choice itself.

    `name`, `previously` and `when` mean the same as for a `Real`. An inactive variable keeps its first choice.

    >>> Categorical("metal", ["steel", "bronze"]).choices
    ['steel', 'bronze']
    """

    kind, file_keys = "categorical", {"choices": list[str | int | float], "ordered": bool}
    file_keys_in_words = "choices, and perhaps ordered"

    name: str
    #: The values that the variable can take. They have to be distinct.
    choices: Sequence[Any]
    _: KW_ONLY
    previously: Any = field(default=None, repr=False)
    #: Whether the choices are listed in a meaningful order. The search then moves between neighbours, and expressions
    #: may compare them.
    ordered: bool = field(default=False, repr=False)
    when: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.ordered, bool | np.bool_) or (self.ordered and isinstance(self.choices, Set)):
            raise self._error("ordered should be True or False, and the choices a list")
        self._check_distinct("choices")

    def _given_options(self) -> Sequence[Any]:
        return self.choices

    @functools.cached_property
    def numbers(self) -> list[int | float | None]:
        """The value of each choice that is a number, and None for each other choice."""
        return list(map(as_number, self.options))

    @functools.cached_property
    def cells(self) -> list[Cell]:
        return [text if number is None else number for text, number in zip(self.texts, self.numbers, strict=True)]

    @functools.cached_property
    def _indices_of_numbers(self) -> dict[float, int]:
        # A journal holds 0 and 1 for False and True if the variable was a `Binary` when those lines were written.
        truths = {TRUTHS[text]: index for text, index in self._indices.items() if text in TRUTHS}
        return truths | {number: index for index, number in enumerate(self.numbers) if number is not None}

    def encode(self, cell: Cell) -> Sequence[float] | None:
        index = self._indices.get(composed(str(cell)))
        if index is None and isinstance(cell, int | float):
            index = self._indices_of_numbers.get(cell)
        return None if index is None else [index]

    def parse(self, column: str, cell: object) -> Sequence[float]:
        if isinstance(cell, int | float) and cell in self.numbers:
            return [self.numbers.index(cell)]
        # Files and spreadsheets spell true and false in many ways, and a problem file stores them as 1 and 0.
        truths, truth = list(map(_truth, self.texts[:3])), _truth(str(cell))
        if truth is not None and truths in ([True, False], [False, True], [truth]):
            return [truths.index(truth)]
        return self._parse_words(cell if isinstance(cell, list) else [cell], cell, "one choice")

    def decode(self, encoded: Floats) -> list[list[Any]]:
        return [[self.cells[index] for index in encoded[:, 0].astype(np.int64).tolist()]]

    def arguments(self, encoded: Floats) -> list[Any]:
        return [self.options[index] for index in encoded[:, 0].astype(np.int64).tolist()]

    def batch_argument(self, encoded: Floats) -> np.ndarray[Any, Any]:
        return super().batch_argument(encoded)[:, 0]

    def encode_argument(self, argument: Any) -> Any:
        return self.options.index(argument)

    @functools.cached_property
    def is_plain(self) -> bool:
        """Whether the choices are all text or all numbers. If not, a result's arrays hold the user's own objects."""
        are_texts = all(isinstance(choice, str) for choice in self.objects.values())
        return are_texts or not any(isinstance(cell, str) for cell in self.objects)

    def argument_from(self, cells: Sequence[Any]) -> Any:
        cell = cells[0].item() if isinstance(cells[0], np.generic) else cells[0]
        # A choice that the problem no longer has is returned as its cell.
        return self.objects.get(cell, cell) if self.is_plain else cells[0]

    def previous_cells(self) -> dict[str, Cell]:
        number = as_number(self.previously)
        return {self.name: label_text(self.previously) if number is None else number}

    def as_stored(self) -> StoredVariable:
        return super().as_stored().model_copy(update={"numbers": self.numbers, "ordered": bool(self.ordered)})

    def _restored_fields(self, stored: StoredVariable) -> dict[str, Any]:
        numbers = stored.numbers or [None] * len(self.texts)
        return super()._restored_fields(stored) | {"choices": self.texts, "numbers": numbers, "ordered": stored.ordered}


@dataclass(frozen=True)
class Permutation(Labelled):
    """A variable that is an ordering of `items`, such as a tour. The function gets a list of the items.

    A number n in place of the items stands for 0 to n - 1. `name`, `previously` and `when` mean the same as for a
    `Real`. An inactive variable keeps its items as they are listed.

    >>> list(Permutation("tour", 4).labels())
    [0, 1, 2, 3]
    """

    kind, file_keys, file_keys_in_words = "permutation", {"size": int, "items": list[str | int]}, "size or items alone"

    name: str
    #: The distinct items to put in order.
    items: int | Sequence[Any]
    _: KW_ONLY
    previously: Sequence[Any] | None = field(default=None, repr=False)
    when: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if isinstance(self.items, int | np.integer):
            self._check_size(self.items)
        else:
            self._check_distinct("items")

    def labels(self) -> Sequence[Any]:
        """Return the items, in the order in which they were given."""
        return range(self.items) if isinstance(self.items, int | np.integer) else self.items

    @property
    def width(self) -> int:
        return len(self.labels())

    def _given_options(self) -> Sequence[Any]:
        return self.labels()

    def encode(self, cell: Cell) -> Sequence[float] | None:
        with contextlib.suppress(ValueError):  # The cell may have an open quote.
            words = list(map(composed, shlex.split(str(cell))))
            return [self._indices[word] for word in words] if sorted(words) == sorted(self._indices) else None
        return None

    def parse(self, column: str, cell: object) -> Sequence[float]:
        try:
            words = shlex.split(cell) if isinstance(cell, str) else cell if isinstance(cell, list) else [cell]
        except ValueError:
            raise InputError(f"'{column}' has an open quote in {quote(cell)}; close it") from None
        return self._parse_words(words, cell, "each item once")

    def decode(self, encoded: Floats) -> list[list[Any]]:
        return [[as_words([self.texts[index] for index in order]) for order in encoded.astype(np.int64).tolist()]]

    def arguments(self, encoded: Floats) -> list[Any]:
        return [[self.options[index] for index in order] for order in encoded.astype(np.int64).tolist()]

    def encode_argument(self, argument: Any) -> Any:
        return list(map(self.options.index, argument))

    def argument_from(self, cells: Sequence[Any]) -> Any:
        # An item that the problem no longer has is returned as its text.
        return [self.objects.get(word, word) for word in shlex.split(str(cells[0]))]

    def as_json(self, argument: object) -> object:
        return list(map(self.cell_of, argument)) if isinstance(argument, list | tuple) else self.cell_of(argument)

    def previous_cells(self) -> dict[str, Cell]:
        given: Any = self.previously
        try:
            return {self.name: given if isinstance(given, str) else as_words(list(map(label_text, given)))}
        except TypeError:
            raise self._error(f"previously should be a list of items, got {quote(given)}") from None

    def _restored_fields(self, stored: StoredVariable) -> dict[str, Any]:
        return super()._restored_fields(stored) | {"items": self.texts}

    @classmethod
    def from_file(cls, name: str, keys: dict[str, Any]) -> Variable:
        items: dict[str, Any] = {"items": keys.pop("size") or []} if "size" in keys else {}
        return cls(name, **items, **keys)


def notes_on_nameless_options(variables: Sequence[Variable]) -> list[str]:
    """Point out the options that a record can tell apart only by their position, since their texts are all alike."""
    return [
        f"the choices or items of '{own.name}' have no names, so they are stored by position; keep their order and"
        " their file's place for as long as you go on with this run, or give their class a __repr__"
        for own in variables
        if isinstance(own, Labelled) and len(set(map(label_text, own.options))) < len(own.options)
    ]

"""Fill in `{name}` and `{name:format}` in a command or a template."""

import re
from collections.abc import Collection, Container, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pisa_problem.definition.space import Space
from pisa_problem.definition.variables import Variable
from pisa_protocol import InputError
from pisa_protocol.arrays import Floats
from pisa_protocol.inputs.text import composed

# Fortran programs such as CalculiX read only 20 characters of a field, and would silently lose the exponent.
WIDEST_PLAIN_NUMBER, DIGITS_THAT_ALWAYS_FIT = 20, 12
_BRACES = re.compile(r"(?<!\$)\{([^{}\n]+)\}")
_FORMAT = re.compile(r"(?:.?[<>=^])?[-+ ]?z?#?0?\d{0,3}[,_]?(?P<digits>(?:\.\d{1,3})?[bdeEfFgGosxX%]?)")
# {x: 1} is an object in JavaScript, Python or YAML, and only by accident a format too.
_NUMBER = re.compile(r" ?[-+]?\d*\.?\d+")
# This matches what may be meant as a formula. Two words in a row, as in { print x }, are code instead.
_FORMULA = re.compile(r"(?!.*\w\s+\w)[\w\s.,+\-*/^%!()\[\]]+(?::\S+)?")
_LONGEST_FORMULA = 200

Values = Mapping[str, Sequence[Any]]
_WIDTH = re.compile(r"(?:.?[<>=^])?[-+ ]?#?0?([1-9]\d*)")


class Placeholder(NamedTuple):
    name: str
    format: str


def _parse(word: str, names: Container[str]) -> Placeholder | None:
    word = composed(word)
    if word in names:
        return Placeholder(word, "")
    name, _, spec = word.rpartition(":")
    is_format = spec.strip() and _FORMAT.fullmatch(spec) and not _NUMBER.fullmatch(spec)
    return Placeholder(name, spec) if name in names and is_format else None


def first_placeholder(text: str, names: Container[str]) -> re.Match[str] | None:
    return next((match for match in _BRACES.finditer(text) if _parse(match[1], names)), None)


def first_near_miss(text: str, names: Collection[str]) -> re.Match[str] | None:
    """Find the first braces that hold one of `names`, but are no placeholder: {d/2}, { d }, {D}, {d:8}."""
    for match in _BRACES.finditer(text):
        # Stray bytes are read as Latin-1, so that a name with an accent is also found in a legacy code page.
        word = composed(re.sub("[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) - 0xDC00), match[1]))
        if len(word) <= _LONGEST_FORMULA and _FORMULA.fullmatch(word) and not _parse(match[1], names):
            words = re.findall(r"[^\W\d]\w*", word.partition(":")[0])
            if any(name in words or name.lower() == word.strip().lower() for name in names):
                return match
    return None


class Placeholders:
    """Fills designs into commands and templates. `texts` holds all of these, and so shows each variable's formats.

    `further` gives example values for each name that is no variable: the case values and the derived values.
    """

    def __init__(self, space: Space, texts: Iterable[str], further: Mapping[str, Sequence[object]] = {}) -> None:
        self._space, self._further = space, further
        self._variables = {composed(variable.name): variable for variable in space.variables}
        self._names = {**self._variables, **further}.keys()
        words = {word for text in texts for word in _BRACES.findall(text)}
        used = sorted({placeholder for word in words if (placeholder := _parse(word, self._names))})
        self.unused = [name for name in self._names if name not in {placeholder.name for placeholder in used}]
        self._refuse_misspelt(sorted(word for word in words if not _parse(word, self._names)))
        #: The precision and type, such as ".3e", of each placeholder that may round a further name.
        self.further_digits = {
            placeholder: digits
            for placeholder in used
            if placeholder.name in further and (digits := _rounding_digits(placeholder.format))
        }
        self._roundings = [rounding for placeholder in used for rounding in self._roundings_for(placeholder)]
        self.warnings = [warning for placeholder in used for warning in self._warn_of_overflow(placeholder)]

    def _warn_of_overflow(self, placeholder: Placeholder) -> list[str]:
        """Warn of a number that may not fit its width, since a program that reads fixed columns would misread it."""
        variable, width = self._variables.get(placeholder.name), _WIDTH.match(placeholder.format)
        if not (variable and width) or variable.objects:
            return []
        bounds = np.concatenate((self._space.lower[variable.span], self._space.upper[variable.span])).tolist()
        widest = max((format(int(own) if variable.is_whole else own, placeholder.format) for own in bounds), key=len)
        warning = (
            f"the placeholder {{{placeholder.name}:{placeholder.format}}} is {width[1]} columns wide, but {widest}"
            f" needs {len(widest)}; if the program reads fixed columns, give it fewer decimals or an exponent"
        )
        # A width that not even 0 fits, as in 1.4f, is not meant as one.
        return [warning] if len(format(0, placeholder.format)) <= int(width[1]) < len(widest) else []

    def _refuse_misspelt(self, other_words: list[str]) -> None:
        """Refuse a near miss of a name that is filled in nowhere. Other braces may belong to the file's language."""
        import difflib

        unused = {name.lower(): name for name in self.unused}
        for word in other_words:
            name, _, spec = word.rpartition(":")
            if name in self.unused and re.fullmatch(r"%\S+|\d*\.\d+[a-zA-Z]+", spec):
                raise InputError(f"the placeholder {{{word}}} has no Python format; write one such as {{{name}:.3e}}")
            written = name if re.fullmatch(r"\d*\.\d+[efg]", spec, re.I) else word
            if nearest := difflib.get_close_matches(written.strip().lower()[:100], unused, n=1, cutoff=0.75):
                raise InputError(
                    f"the placeholder {{{word}}} names no variable; did you mean {{{unused[nearest[0]]}}}?"
                )

    def _roundings_for(self, placeholder: Placeholder) -> list["_Rounding"]:
        variable, spec = self._variables.get(placeholder.name), placeholder.format
        if not spec:
            return []
        shown, digits = f"the placeholder {{{placeholder.name}:{spec}}}", _rounding_digits(spec)
        examples = _examples(variable) if variable else self._further[placeholder.name]
        try:
            for example in examples:
                format(example, spec)
        except (ValueError, TypeError) as error:
            raise InputError(
                f"{shown} does not suit this {f'{variable.kind} variable' if variable else 'value'}: {error}"
            ) from None
        if not digits:
            return []
        if variable is None or variable.objects:
            if any(isinstance(label, int | float) and written(label, digits) != label for label in examples):
                raise InputError(
                    f"{shown} would round one of the {'choices' if variable else 'cases'}; give it more digits"
                )
            return []
        roundings = []
        for column in range(variable.span.start, variable.span.stop):
            low, high = float(self._space.lower[column]), float(self._space.upper[column])
            least, most = _nearest_inside(low, high, digits), _nearest_inside(high, low, digits)
            if not low <= least <= most <= high or (least == most and low < high):
                raise InputError(f"{shown} is too coarse for the range from {low:g} to {high:g}; give it more digits")
            roundings.append(_Rounding(column, digits, least, most))
        return roundings

    def as_written(self, designs: Floats) -> Floats:
        if not self._roundings:
            return designs
        designs = designs.copy()
        # A variable may have two formats. The second pass makes the result of the last one suit the first too.
        for column, digits, least, most in 2 * self._roundings:
            values = designs[:, column].clip(least, most).tolist()
            designs[:, column] = [written(value, digits) + 0.0 for value in values]
        return designs

    def spacings(self, designs: Floats) -> Floats:
        spacings = np.zeros(designs.shape)
        for column, digits, _, _ in self._roundings:
            spacings[:, column] = np.maximum(spacings[:, column], _spacings(designs[:, column], digits))
        return spacings

    def fill(self, text: str, values: Values, *, narrow: bool = False) -> str:
        """Fill `values` into `text`. With `narrow`, a number that has no format takes at most 20 characters."""

        def replace(match: re.Match[str]) -> str:
            placeholder = _parse(match[1], self._names)
            return " ".join(_words(placeholder, values, narrow=narrow)) if placeholder else match[0]

        return _BRACES.sub(replace, text)

    def fill_arguments(self, words: Sequence[str], values: Values) -> list[str]:
        """Fill in a command. A vector that is a whole argument becomes several, and an empty choice becomes none."""
        arguments = []
        for word in words:
            whole = _BRACES.fullmatch(word)
            if whole and (placeholder := _parse(whole[1], self._names)):
                arguments += [argument for argument in _words(placeholder, values, narrow=False) if argument]
            else:
                arguments.append(self.fill(word, values))
        return arguments


class _Rounding(NamedTuple):
    column: int
    digits: str
    #: The outermost values within the bounds that this format can write.
    least: float
    most: float


def _rounding_digits(spec: str) -> str:
    """Return the precision and type of a format, such as ".3e", or "" if the format cannot round."""
    digits = match["digits"] if (match := _FORMAT.fullmatch(spec)) else ""
    return "" if digits[-1:] in "bdosxX" else digits


def _examples(variable: Variable) -> Sequence[object]:
    if variable.objects:
        return list(variable.objects.values())
    return [1] if variable.is_whole else [1.5]


def written(value: float, digits: str) -> float:
    """Return the number that a program reads when `value` is written with the precision and type in `digits`."""
    text = format(float(value), digits)
    return float(f"{text[:-1]}e-2") if text.endswith("%") else float(text)


def _spacings(values: Floats, digits: str) -> Floats:
    precision, kind = int(digits.strip(".eEfFgG%") or 6), digits[-1].lower()
    if kind in "f%":
        return np.full(len(values), 10.0 ** -(precision + 2 * (kind == "%")))
    decades = np.floor(np.log10(np.maximum(np.abs(values), 1e-300)))
    spacings: Floats = 10.0 ** (decades - (precision if kind == "e" else max(precision - 1, 0)))
    return spacings


def _nearest_inside(bound: float, other: float, digits: str) -> float:
    """Return the value nearest to `bound`, on the side of `other`, that `digits` can write exactly."""

    def is_outside(value: float) -> bool:
        return written(value, digits) < bound if bound < other else written(value, digits) > bound

    if not is_outside(bound):
        return written(bound, digits)
    outside, inside = bound, other
    while (middle := outside / 2 + inside / 2) not in (outside, inside):
        outside, inside = (middle, inside) if is_outside(middle) else (outside, middle)
    return written(inside, digits)


def _words(placeholder: Placeholder, values: Values, *, narrow: bool) -> list[str]:
    if placeholder.format:
        return [format(value, placeholder.format) for value in values[placeholder.name]]
    return [_narrow(value) if narrow else str(value) for value in values[placeholder.name]]


def _narrow(value: object) -> str:
    if not isinstance(value, float) or len(str(value)) <= WIDEST_PLAIN_NUMBER:
        return str(value)
    return str(float(f"{value:.{DIGITS_THAT_ALWAYS_FIT}g}"))

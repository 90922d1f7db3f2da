"""What holds for any labels and numbers in a program's output."""

import contextlib
import json

from hypothesis import assume, given, settings
from hypothesis import strategies as st

from outputs import read, read_with_notes
from pisa_protocol.inputs.numerals import is_number
from pisa_variators.user.sources.outputs.found import Name
from pisa_variators.user.sources.outputs.stages import without_stages
from pisa_variators.user.sources.simulator import EvaluationError

NUMBERS = st.floats(allow_nan=False, allow_infinity=False)
# A shorter name is a symbol, which is another one in capitals.
NAMES = st.lists(st.from_regex(r"[a-m][a-z0-9_]{2,8}", fullmatch=True), min_size=2, max_size=5, unique=True).filter(
    lambda names: not {"inf", "infinity"} & set(names)
)
LOG = st.lists(
    st.sampled_from(["", "Time used: 0.1 s", "Warning: slow {", "-----", "step 3 of 4 reached", '{"n": 1}'])
).map("\n".join)
FORMS = [
    lambda row: "\n".join(f"{name.upper()} = {value!r} units" for name, value in row.items()),
    lambda row: ", ".join(f"{name}: {value:.17e}" for name, value in row.items()),
    lambda row: json.dumps(row),
    lambda row: json.dumps({"result": row}, indent=2),
    *(
        lambda row, mark=mark: f"{mark.join(row)}\n{mark.join(map(repr, row.values()))}"
        for mark in (",", ";", "\t", "  ", " | ")
    ),
]


@given(NAMES, st.data(), LOG, LOG)
def test_the_last_values_are_read_exactly_in_any_form_and_order(names, data, before, after):
    def printed(values):
        row = dict(data.draw(st.permutations(list(zip(names, values, strict=True)))))
        return data.draw(st.sampled_from(FORMS))(row)

    early, last = (data.draw(st.lists(NUMBERS, min_size=len(names), max_size=len(names))) for _ in range(2))
    assert read("\n".join([printed(early), before, printed(last), after]), names) == last


@given(st.lists(NUMBERS, min_size=2, max_size=2), LOG, LOG, st.sampled_from([" ", "\n", ", ", ";", "\t"]))
def test_a_bare_line_is_read_exactly_among_any_messages(values, before, after, mark):
    assert read("\n".join([before, mark.join(map(repr, values)), after])) == values


def one_line(**sizes):
    """Any text, with many of the marks that mean something to a reader."""
    pieces = st.sampled_from([*" ,;|\t()[]{}\"'=:.-+*#$/", "  ", "1", "2.5", "a", "of", "nan"])
    return st.lists(pieces | st.characters(exclude_categories=["Cs", "Cc", "Zl", "Zp"]), **sizes).map("".join)


def is_a_label(text):
    return any(map(str.isalpha, text)) and not is_number(text)


ANY_LABEL = one_line(min_size=1, max_size=5).map(str.strip).filter(is_a_label)
LABELS = st.lists(ANY_LABEL, min_size=2, max_size=2) | NAMES.map(lambda names: names[:2])
MARKS = [",", ";", "\t", "|"]


def as_table(row, mark):
    header = mark.join('"' + name.replace('"', '""') + '"' for name in row)
    return f"{header}\n{mark.join(map(repr, row.values()))}"


def as_lines(row, sign):
    return "\n".join(f"{name}{sign}{value!r}" for name, value in row.items())


TABLES = st.sampled_from([lambda row, mark=mark: as_table(row, mark) for mark in MARKS])
LINES = st.sampled_from([lambda row, sign=sign: as_lines(row, sign) for sign in (" = ", ": ", "=")])
ANY_FORM = TABLES | LINES | st.just(json.dumps)


def holds(text, name):
    return Name.of(name).word in Name.of(text).word


def assert_unchanged(names, plain, changed):
    """What is read rightly from `plain` is the same in `changed`, or is refused."""
    assume(not holds(*names) and not holds(*reversed(names)))
    values = []
    for text in (plain, changed):
        with contextlib.suppress(EvaluationError):
            values.append(read(text, names))
        assume(values)
    assert values[0] == values[-1] == [1.5, -2]


@settings(max_examples=200)
@given(LABELS, ANY_FORM, st.lists(one_line(), max_size=3), st.lists(one_line(), max_size=3))
def test_unrelated_lines_never_change_a_value(names, form, before, after):
    assume(not any(holds(line, name) for line in before + after for name in names))
    plain = form(dict(zip(names, [1.5, -2], strict=True)))
    # Below a table, a line with its separator and a number may be its next row.
    assume(not any(mark in line and mark in plain for line in after for mark in MARKS))
    changed = "\n".join([*before, plain, *after])
    with contextlib.suppress(EvaluationError):
        # Two bare numbers after the names count in their place.
        assume("The line was taken" not in read_with_notes(changed, names)[1])
    assert_unchanged(names, plain, changed)


@settings(max_examples=200)
@given(LABELS, ANY_FORM, ANY_LABEL, st.sampled_from(["{1} {0}", "{0} {1}", "{1}{0}", "{0}{1}", "{0}({1})"]), st.data())
def test_longer_labels_never_change_a_value(names, form, words, shape, data):
    assume(not {"=", ":"} & set(words))  # which would end a label
    label = shape.format(names[0], words)
    assume(without_stages(label) == label and label != names[0] and not holds(label, names[1]))
    row = dict(zip(names, [1.5, -2], strict=True))
    changed = form(dict(data.draw(st.permutations([*row.items(), (label, 7.0)]))))
    with contextlib.suppress(EvaluationError):
        # What is no plain word, as in `A, mass`, is a tag: the last counts, and a note shows both.
        values, notes = read_with_notes(changed, names)
        assume(words.isalpha() or values != [7, -2] or "the last with this label" not in notes)
    assert_unchanged(names, form(row), changed)


@settings(max_examples=200)
@given(LABELS, TABLES, st.dictionaries(one_line(max_size=5), NUMBERS, max_size=4), st.data())
def test_further_columns_never_change_a_value(names, form, further, data):
    assume(not any(Name.of(heading.strip()) == Name.of(name) for heading in further for name in names))
    row = dict(zip(names, [1.5, -2], strict=True))
    assert_unchanged(names, form(row), form(dict(data.draw(st.permutations([*row.items(), *further.items()])))))

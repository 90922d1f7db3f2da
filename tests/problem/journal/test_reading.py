"""Reading and counting a journal that may be damaged, half written, or from an earlier release."""

import json
import random

import pytest

from journals import (
    as_bytes,
    asked,
    choice,
    evaluations_from,
    facts_from,
    header,
    header_with_formula,
    listed,
    real,
    told,
    told_in_turn,
    write_journal,
)
from pisa_problem.journal.counting import count_evaluations
from pisa_problem.journal.reading import read_evaluations, read_view
from pisa_problem.journal.view import view_of
from pisa_protocol.errors import InputError

FIRST, SECOND = told(1, [1], [1, 2]), told(2, [2], [3, 4])


def first_release(*names, **labels):
    """Its header had no definitions."""
    return {"format": 1, "variables": list(names), "labels": labels, "responses": ["cost", "risk"]}


def without_ids(*designs):
    return [told(None, design, [1, 2], slot=slot) for slot, design in enumerate(designs)]


# Damaged and cut lines


def test_a_journal_that_does_not_exist_yet_has_no_view_and_counts_nothing(tmp_path):
    path = tmp_path / "journal.jsonl"
    assert read_view(path) is None
    assert read_evaluations(path) is None
    assert count_evaluations(path) == (0, 0, None)


def test_a_journal_with_only_pending_designs_has_a_view_but_no_evaluations(tmp_path):
    path = write_journal(tmp_path, header(), asked(1, [1]), header(real("x", 0, 5)))
    assert read_view(path).pending().ids.tolist() == [1]
    assert read_evaluations(path) is None
    assert count_evaluations(path) == (0, 0, None)


def test_given_content_stands_in_for_a_file_that_has_gone(tmp_path):
    stored = read_evaluations(tmp_path / "journal.jsonl", as_bytes(header()) + as_bytes(FIRST))
    assert listed(stored.values) == [[1, 2]]


def test_a_journal_cut_anywhere_reads_as_its_whole_lines(tmp_path):
    lines = [header(), FIRST, header(real("x", 2, 5)), SECOND, told(1, [1], [1, 2], revision="withdraws")]
    # By the number of whole lines, these are the evaluations that count, each with whether it is allowed.
    expected = [None, [], [(1, True)], [(1, False)], [(1, False), (2, True)], [(2, True)]]
    content = b"".join(map(as_bytes, lines))
    ends = [place + 1 for place, byte in enumerate(content) if byte == ord("\n")]
    for length in sorted({*range(0, len(content), 9), *ends, *(end - 1 for end in ends)}):
        path, whole = write_journal(tmp_path, content[:length]), expected[content[:length].count(b"\n")]
        view = read_view(path)
        if whole is None:
            assert view is None
        else:
            own = view.evaluations.take(view.evaluations.own_rows())
            assert list(zip(own.ids.tolist(), own.is_allowed.tolist(), strict=True)) == whole
        assert count_evaluations(path).evaluations == len(whole or [])


def test_neither_a_blank_line_nor_one_that_is_still_being_written_counts_as_damaged():
    assert facts_from(header(), b"\n", FIRST, as_bytes(SECOND)[:20]).damaged_lines == {}


DAMAGED = {
    "cut and then ended": as_bytes(FIRST)[:30] + b"\n",
    "no text": b"\x00\xff\x00\n",
    "not finite": told(9, [1], [1, float("nan")]),
    "too wide a design": told(9, [1, 2], [1, 2]),
    "too few values": told(9, [1], [1]),
    "an unknown output": told(9, [1], [1, 2], outputs=[3]),
    "a gap in its design": told(9, [None], [1, 2]),
    "no outcome": told(9, [1]),
    "a revision without an id": told(None, [1], [1, 2], revision="replaces"),
    "an unknown revision": told(1, [1], [1, 2], revision="improves"),
    "suggested without an id": {"design": [1]},
}


@pytest.mark.parametrize("damage", DAMAGED)
def test_a_damaged_line_is_counted_and_costs_no_other_line(damage):
    facts = facts_from(header(), FIRST, DAMAGED[damage], SECOND)
    assert list(facts.damaged_lines) == [3]
    assert listed(view_of(facts).evaluations.values) == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([b"x,cost,risk\n"], "line 1: not a journal"),
        ([header(format=3)], "format 3, from a later release"),
        ([header(), FIRST, header(format=3)], "format 3, from a later release"),
        ([header(), FIRST, b'{"format":2,"varia\n', SECOND], "line 3: a damaged header"),
        ([header() | {"variables": ["x", "y"]}], "do not fit"),
        ([header(choice("x", ["tin", "zinc"])) | {"labels": {}}], "do not fit"),
        ([header(choice("x", ["tin", "zinc"])), SECOND], "do not fit"),
        ([first_release("x", "y"), *without_ids([1])], "do not fit"),
    ],
)
def test_a_journal_whose_numbers_have_no_sure_meaning_is_refused_with_its_path(tmp_path, lines, message):
    path = write_journal(tmp_path, *lines)
    with pytest.raises(InputError, match=message) as refusal:
        read_view(path)
    assert str(path) in str(refusal.value)


def test_a_long_journal_keeps_each_line_with_its_own_sparse_cells():
    # Lines are turned into arrays some hundreds at a time, and only one of those parts has a set point.
    lines = told_in_turn([[row / 200] for row in range(1100)], [[row, -row] for row in range(1100)])
    lines[700]["set_points"] = {"x": 3.51}
    stored = evaluations_from(header(), *lines)
    assert listed(stored.values) == [[row, -row] for row in range(1100)]
    assert listed(stored.at_set_points()) == [[3.51 if row == 700 else row / 200] for row in range(1100)]


def test_a_reader_takes_the_last_header_that_has_its_objectives(tmp_path):
    # A kill may come after a change has reached the journal, and before it reaches run.json.
    path = write_journal(tmp_path, header(), FIRST, header(real("x", 5, 9)), header(responses=["risk", "cost"]))
    stored = read_evaluations(path, objectives=["cost", "risk"])
    assert (listed(stored.values), stored.is_allowed.tolist()) == ([[1, 2]], [False])
    assert listed(read_evaluations(path).values) == [[2, 1]]
    assert listed(read_evaluations(path, objectives=["f1", "f2"]).values) == [[2, 1]]
    with pytest.raises(InputError, match="fewer than the run's 3 objectives"):
        read_view(path, objectives=["cost", "risk", "mass"])


# Earlier releases


def test_the_kinds_of_the_first_release_are_told_from_its_numbers():
    old = first_release("x", "count", "tour", "metal", tour=["a", "b", "c"], metal=["tin", "zinc"])
    stored = evaluations_from(old, *without_ids([0.5, 3.0, 2, 0, 1, 1], [2.0, -4.0, 0, 1, 2, 0]))
    columns = stored.design_columns()
    assert columns == {"x": [0.5, 2], "count": [3, -4], "tour": ["c a b", "a b c"], "metal": ["zinc", "tin"]}
    assert [type(columns[name][1]) for name in ("x", "count")] == [float, int]
    assert stored.is_allowed.all()


def test_a_choice_of_the_first_release_is_not_mistaken_for_a_permutation():
    # With its neighbour the choice looks like an order of two, but then a later variable would have no column.
    stored = evaluations_from(first_release("metal", "x", metal=["tin", "zinc"]), *without_ids([0, 1], [1, 0]))
    assert stored.design_columns() == {"metal": ["tin", "zinc"], "x": [1, 0]}


def test_lines_of_the_first_release_take_their_kinds_from_a_later_header_and_follow_its_changes():
    old = [first_release("x", "size", size=["2", "4"]), *without_ids([1, 0], [8, 1])]
    described = header(real("x"), choice("size", [2, 4]), format=1)
    # Only the second header says that the labels are numbers, which a real variable can take.
    stored = evaluations_from(*old, described, header(real("size"), real("x", 0, 5)))
    assert (listed(stored.designs), stored.is_allowed.tolist()) == ([[2, 1], [4, 8]], [True, False])


@pytest.mark.parametrize("later", [b'{"format":1,"varia\n', header(real("y"), format=1)], ids=["cut", "misfit"])
def test_a_later_header_of_format_1_is_skipped_if_it_is_damaged(later):
    first, second = without_ids([1], [2])
    facts = facts_from(header(format=1), first, later, second)
    assert list(facts.damaged_lines) == [3]
    assert view_of(facts).evaluations.design_columns() == {"x": [1, 2]}


def test_the_designs_in_asked_json_are_pending_under_ids_that_last(tmp_path):
    # A kill has left the design 2 there after it was told.
    (tmp_path / "asked.json").write_text(json.dumps({"format": 1, "pending": [[7], [2], [8]], "altered": [[9]]}))
    old = [header(format=1), *without_ids([1], [2])]
    view = read_view(write_journal(tmp_path, *old))
    assert (view.pending().ids.tolist(), listed(view.pending().designs)) == ([3, 4], [[7], [8]])
    assert listed(view.suggested.designs) == [[7], [8], [9]]
    grown = header(real("x"), real("bar"), previously={"bar": 2})
    pending = read_view(write_journal(tmp_path, *old, header(), told(3, [7], [1, 2]), grown)).pending()
    assert (pending.ids.tolist(), listed(pending.designs)) == ([4], [[8, 2]])


@pytest.mark.parametrize("text", ['{"pending": [[1', '{"pending": [[1, 2]]}'])
def test_a_damaged_asked_json_is_refused_but_only_beside_a_journal_of_format_1(tmp_path, text):
    (tmp_path / "asked.json").write_text(text)
    with pytest.raises(InputError, match=r"asked\.json is damaged"):
        read_view(write_journal(tmp_path, header(format=1)))
    assert len(read_view(write_journal(tmp_path, header())).pending()) == 0


# Counting


@pytest.mark.parametrize("has_a_second_header", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_the_count_agrees_with_a_tally_of_the_runs_own_evaluations(tmp_path, seed, has_a_second_header):
    # A second header makes the count read the numbers, and both ways have to agree.
    random_, lines, outcomes = random.Random(seed), [header()], []
    for number in range(1, 60):
        generation, error = number // 5, random_.choice([None, None, f"fault {number}"])
        lines.append(asked(number, [1]))
        if random_.random() < 0.8:
            lines.append(told(number, [1], None if error else [1, 2], generation=generation, error=error))
            outcomes += [error] if generation else []
    path = write_journal(tmp_path, *lines, *[header(real("x", 5, 9))] * has_a_second_header)
    errors = list(filter(None, outcomes))
    assert count_evaluations(path) == (len(outcomes), len(errors), errors[-1])


def test_a_revised_evaluation_counts_once_and_a_withdrawn_one_not_at_all(tmp_path):
    failures = [told(number, [1], error=f"fault {number}") for number in (1, 2, 3)]
    revisions = [told(2, [1], [1, 2], revision="replaces"), told(3, [1], error="fault 3", revision="withdraws")]
    assert count_evaluations(write_journal(tmp_path, header(), *failures, *revisions)) == (2, 1, "fault 1")


def test_the_count_of_failures_follows_a_changed_formula(tmp_path):
    path = write_journal(tmp_path, header(), told(1, [0], [1, 2]), SECOND, header_with_formula("cost / x"))
    assert count_evaluations(path) == (2, 1, "the formula of 'risk' gives no finite number")


def test_a_cell_named_error_is_not_counted_as_a_failure(tmp_path):
    path = write_journal(tmp_path, header(), told(1, [1], [1, 2], others={"error": 0.1}))
    assert count_evaluations(path) == (1, 0, None)

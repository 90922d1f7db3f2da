"""Sheets that are kept, edited and told again, against a plain list of what their owner means."""

import itertools
import random

import pytest

from pisa_problem.definition.function_rules import FunctionRules
from pisa_problem.definition.problem import Problem, space_of
from pisa_problem.designs.measurements import read_measurements
from pisa_protocol import InputError, Objective
from pisa_variators import Categorical, Real
from pisa_variators.user.record.history import read_history
from pisa_variators.user.record.record import Record
from pisa_variators.user.record.told.ledger import Ledger
from pisa_variators.user.record.told.sheets import SheetTelling, rows_of_a_sheet

X = [Real("x", 0, 1)]


class Lab:
    """An experiment's record, which is opened anew for each step, as the commands do."""

    def __init__(self, folder, variables=X, objectives=("a", "b"), **options):
        self.path, self.problem = folder / "journal.jsonl", Problem(print, variables, objectives, **options)
        self.space, self.slots, self.record = space_of(self.problem, pools_replicates=True), itertools.count(), None
        self.open()

    def open(self):
        if self.record:
            self.record.close()
        self.record = Record(self.problem, self.space, FunctionRules((), self.space), is_budgeted=True, is_told=True)
        self.record.open(self.path, None)
        self.ledger = Ledger(self.record, lambda: (1, next(self.slots)))

    def ask(self, *design):
        number = self.ledger.add_suggested(self.space.nearest(self.space.lower[None] * 0 + design)[0])
        self.ledger.commit()
        return number

    def tell(self, text, replace=False):
        try:
            telling = SheetTelling(self.ledger, 1000, replace=replace)
            telling.take(rows_of_a_sheet(text.encode(), "sheet", self.space, 2)[0])
            self.ledger.commit()
        finally:
            self.open()
        return " ".join(telling.notes)

    def stored(self):
        """Each result that counts, as its design's first number and its values."""
        stored = self.record.view().evaluations
        stored = stored.take(~stored.is_replaced)
        rows = zip(stored.designs[:, 0].tolist(), stored.values.tolist(), strict=True)
        return sorted([(x, *(None if own != own else own for own in values)) for x, values in rows], key=repr)


@pytest.fixture
def opened(tmp_path):
    labs = []
    yield lambda *arguments, **options: labs.append(Lab(tmp_path, *arguments, **options)) or labs[-1]
    labs[0].record.close()


class Owner:
    """Keeps one sheet. Each row is [id, a, b, status], and no two numbers are near each other."""

    def __init__(self, seed, opened):
        self.rng, self.is_noisy = random.Random(seed), seed % 3 > 0
        self.lab, self.x, self.rows, self.apart = opened(noisy=self.is_noisy), {}, [], []
        self.numbers = iter(number + self.rng.random() / 2 for number in self.rng.sample(range(1, 99), 98))
        self.copies, self.withdrawn, self.has_variables = [], set(), seed % 2

    def text(self, rows=None, digits=None):
        def cell(number):
            return "" if number is None else format(number, digits) if digits else repr(number)

        rows = self.rng.sample(rows := rows or self.rows, len(rows))
        lines = [[str(own), *[cell(self.x[own])] * self.has_variables, cell(a), cell(b), s] for own, a, b, s in rows]
        return "\n".join(map(",".join, [["id", *["x"] * self.has_variables, "a", "b", "status"], *lines]))

    def measured(self):
        return [row for row in self.rows if row[1:3] != [None, None] and not row[3]]

    def meant(self):
        return sorted([(self.x[own], a, b) for own, a, b, _ in self.measured() + self.apart], key=repr)

    def tell(self, digits=None):
        self.lab.tell(self.text(digits=digits))

    def correct(self, is_refused):
        """The sheet is refused as it is, and then told with --replace, which also drops the separate replicates."""
        if is_refused:
            with pytest.raises(InputError, match="--replace"):
                self.tell()
        self.lab.tell(self.text(), replace=True)
        self.apart = []

    def ask(self):
        x = len(self.x) / 20 + self.rng.random() / 100
        self.x[number := self.lab.ask(x)] = x
        self.rows.append([number, None, None, ""])

    def measure(self):
        if rows := [row for row in self.rows if None in row[1:3] and not row[3]]:
            row = self.rng.choice(rows)
            for column in self.rng.sample([1, 2], self.rng.randint(1, 2)):
                row[column] = row[column] or next(self.numbers)
            self.tell()

    def whole(self):
        incomplete = {row[0] for row in self.rows if None in row[1:3]}
        return [row for row in self.measured() if row[0] not in incomplete]

    def replicate(self):
        if self.is_noisy and self.whole():
            self.rows.append([self.rng.choice(self.whole())[0], next(self.numbers), next(self.numbers), ""])
            self.tell()

    def replicate_apart(self):
        if self.is_noisy and self.whole():
            self.apart.append([self.rng.choice(self.whole())[0], next(self.numbers), next(self.numbers), ""])
            assert "is a replicate" in self.lab.tell(self.text(self.apart))

    def save_with_fewer_digits(self):
        if self.rows:
            self.tell(self.rng.choice([".10g", ".4g", ".2f"]))

    def edit(self):
        if rows := self.measured():
            row = self.rng.choice(rows)
            row[self.rng.choice([column for column in (1, 2) if row[column]])] = next(self.numbers)
            self.correct(is_refused=len(rows) > 1 or not self.is_noisy)

    def blank(self):
        if self.whole():
            self.rng.choice(self.whole())[self.rng.randint(1, 2)] = None
            self.correct(is_refused=False)

    def blank_a_row(self):
        ids = [row[0] for row in self.rows]
        if rows := [row for row in self.measured() if ids.count(row[0]) == 1]:
            self.rng.choice(rows)[1:3] = None, None
            self.correct(is_refused=False)

    def delete_a_replicate(self):
        ids = [row[0] for row in self.measured()]
        if twice := [row for row in self.measured() if ids.count(row[0]) > 1]:
            self.rows.remove(self.rng.choice(twice))
            self.correct(is_refused=False)

    def withdraw(self):
        if ids := sorted({row[0] for row in self.rows if not row[3]}):
            self.withdrawn.add(number := self.rng.choice(ids))
            has_results = any(row[0] == number for row in self.measured())
            for row in self.rows:
                row[3] = self.rng.choice(["withdrawn", "Abandoned", "cancelled"]) if row[0] == number else row[3]
            self.correct(is_refused=True) if has_results else self.tell()

    def tell_an_old_copy(self):
        if self.copies:
            self.lab.tell(self.rng.choice(self.copies))

    def play(self):
        steps = [self.ask, self.measure, self.measure, self.replicate] * 2 + [self.replicate_apart, self.edit]
        steps += [
            self.save_with_fewer_digits,
            self.blank,
            self.blank_a_row,
            self.delete_a_replicate,
            self.withdraw,
            self.tell_an_old_copy,
        ]
        for step in [self.ask, self.ask, *self.rng.choices(steps, k=16)]:
            step()
            self.copies.append(self.text())
            assert self.lab.stored() == self.meant(), step.__name__
            assert self.lab.ledger.own_count == len(self.meant())
            assert (
                self.lab.ledger.pending.keys() == self.x.keys() - {row[0] for row in self.measured()} - self.withdrawn
            )


@pytest.mark.parametrize("seed", [*range(12), *(pytest.param(seed, marks=pytest.mark.long) for seed in range(12, 60))])
def test_random_edits_of_a_kept_sheet_leave_what_its_owner_means(seed, opened):
    Owner(seed, opened).play()


def test_a_typo_that_became_a_replicate_goes_with_replace_and_does_not_come_back(opened):
    lab = opened(noisy=True)
    lab.ask(0.5)
    lab.tell("id,a,b\n1,75,1")
    assert "id 2 is a replicate, with a = 7.5, b = 1, beside a = 75, b = 1 of id 1" in lab.tell("id,a,b\n1,7.5,1")
    lab.tell("id,a,b\n1,7.5,1", replace=True)
    assert list(lab.ledger.told) == [1]
    assert "before it was corrected" in lab.tell("id,a,b\n1,75,1\n1,7.5,1")
    assert lab.stored() == [(0.5, 7.5, 1)]


def test_a_withdrawn_design_may_be_made_after_all(opened):
    lab = opened()
    lab.ask(0.5)
    for sheet, replace, expected in [
        ("1,,,withdrawn", False, []),
        ("1,1,2,done", False, [(0.5, 1, 2)]),
        ("1,1,2,withdrawn", True, []),
        ("1,1,2,done", False, []),
        ("1,1,2,done", True, [(0.5, 1, 2)]),
    ]:
        lab.tell(f"id,a,b,status\n{sheet}", replace)
        assert (lab.stored(), lab.ledger.pending, lab.ledger.own_count) == (expected, {}, len(expected))


@pytest.mark.parametrize("noisy", [False, True])
def test_a_corrected_variable_is_not_passed_over_in_silence(opened, noisy):
    lab = opened(noisy=noisy)
    lab.ask(0.5123)
    lab.tell("id,x,a,b\n1,0.912,1,2")
    assert "stays stored" not in lab.tell("id,x,a,b\n1,0.91,1,2")
    assert "id 1 stays stored with x = 0.912, not 0.512" in lab.tell("id,x,a,b\n1,0.512,1,2")
    assert "replaces id 1, which had x = 0.912, not 0.512" in lab.tell("id,x,a,b\n1,0.512,1,2", replace=True)
    assert lab.stored() == [(0.512, 1, 2)]


def test_a_wrong_id_is_refused_although_the_variables_are_rounded(opened):
    lab = opened([*X, Real("y", 0, 1)])
    lab.ask(0.1234, 0.2345), lab.ask(0.8765, 0.7654)
    with pytest.raises(InputError, match="check the id, since the row fits id 1"):
        lab.tell("id,x,y,a,b\n2,0.12,0.23,1,2")
    assert "x = 0.5, not 0.8765, and y = 0.4, not 0.7654" in lab.tell("id,x,y,a,b\n2,0.5,0.4,1,2")


@pytest.mark.parametrize("cells", ["1,2", "failed,"])
def test_a_result_in_the_wrong_row_moves_with_replace_and_leaves_that_design_pending(opened, cells):
    lab = opened()
    lab.ask(0.25), lab.ask(0.75)
    lab.tell(f"id,a,b\n1,,\n2,{cells}")
    assert "only --replace removes" in lab.tell("id,a,b\n1,,\n2,,")
    assert "id 2 is pending again" in lab.tell(f"id,a,b\n1,{cells}\n2,,", replace=True)
    assert (list(lab.ledger.told), list(lab.ledger.pending), lab.ledger.own_count) == ([1], [2], 1)
    lab.tell("id,a,b\n2,3,4")
    assert (sorted(lab.ledger.told), lab.ledger.pending) == ([1, 2], {})
    lab.tell("id,status\n2,withdrawn", replace=True)
    assert (list(lab.ledger.told), lab.ledger.pending) == ([1], {})


def test_a_sheet_that_lacks_a_column_does_not_take_back_a_failure(opened):
    lab = opened()
    lab.ask(0.5)
    lab.tell("id,a,b\n1,failed,")
    lab.tell("id,b\n1,", replace=True)
    assert lab.ledger.told[1].error


def test_only_a_value_that_no_row_holds_is_noted_as_emptied(opened):
    lab = opened()
    lab.ask(0.5)
    assert lab.tell("id,a,b\n1,1,") + lab.tell("id,a,b\n1,,2") + lab.tell("id,a,b\n1,1,\n1,,2") == ""
    assert lab.tell("id,a\n1,1") == ""
    assert "id 1 keeps b = 2" in lab.tell("id,a,b\n1,1,")


@pytest.mark.parametrize(("wrong", "right", "number"), [(",0.1", ",0.9", 4), ("2,", "3,", 2)])
def test_values_that_move_to_another_design_name_the_one_that_stays_behind(opened, wrong, right, number):
    lab = opened()
    lab.ask(0.3), lab.ask(0.5), lab.ask(0.7)
    heading, first = ("id,x,a,b", "1,0.3,1,2") if number == 4 else ("id,note,a,b", "1,,1,2")
    assert lab.tell(f"{heading}\n{first}\n{wrong},3,4") == ""
    assert f"withdraw id {number} with --replace" in lab.tell(f"{heading}\n{first}\n{right},3,4")


def test_replicates_of_another_sheet_can_be_restored_as_the_note_says(opened):
    lab = opened(noisy=True)
    lab.ask(0.5)
    lab.tell("id,a,b\n1,1,2"), lab.tell("id,a,b\n1,3,4")
    assert "put all rows of their designs into one sheet" in lab.tell("id,a,b\n1,5,2", replace=True)
    lab.tell("id,a,b\n1,5,2\n1,3,4", replace=True)
    assert lab.stored() == [(0.5, 3, 4), (0.5, 5, 2)]


def test_a_value_past_a_declared_bound_is_stored_with_a_note(opened):
    lab = opened(objectives=[Objective("a", "maximize", bound=100), Objective("b", bound=0)])
    assert lab.tell("x,a,b\n0,100,0") == ""
    notes = lab.tell("x,a,b\n1,710,-1")
    assert "a = 710, which is past the bound 100" in notes and "b = -1, which is past the bound 0" in notes


def test_a_whole_number_is_not_taken_for_a_rounded_one(opened):
    lab = opened(noisy=True)
    lab.ask(0.5)
    lab.tell("id,a,b\n1,7.4,1")
    lab.tell("id,a,b\n1,7,1")
    assert lab.stored() == [(0.5, 7.0, 1), (0.5, 7.4, 1)]


@pytest.mark.parametrize(
    ("column", "good", "bad"),
    [("failed", "", "True"), ("success", 1, 0), ("Valid", "yes", "no"), ("feasible", "T", "F"), ("violation", 0, 0.5)],
)
def test_a_row_that_assess_leaves_out_is_no_good_row(opened, column, good, bad):
    lab = opened()
    rows = read_measurements(
        f"x,a,b,{column}\n0,1,3,{good}\n1,0,0,{bad}".encode(), "t", lab.space, 2, has_ids=False
    ).rows
    assert [bool(row.error) for row in rows] == [False, True]


def test_a_history_and_a_sheet_allow_the_same_designs_as_made(opened, tmp_path):
    variables = [Real("x", 0, 100, size=3), Categorical("level", [0, 5, 10], ordered=True)]
    lab = opened(variables, rules=["sum(x) == 100"])
    text = "x1,x2,x3,level,a,b\n33.33,33.33,33.33,5,1,1\n0,49.9,50,10.01,2,2\n100.4,0,0,0,3,3\n"
    text += "30,30,30,5,4,4\n1,2,97,0,PENDING,"
    (tmp_path / "h.csv").write_text(text)
    lab.tell(text)
    told = lab.record.view().evaluations
    assert told.is_allowed.tolist() == [True, True, True, False]
    assert told.at_set_points()[1].tolist() == pytest.approx([0, 49.95, 50.05, 2])
    assert told.others["level as made"].tolist() == [None, 10.01, None, None]
    history = read_history(tmp_path / "h.csv", lab.problem, lab.space).entries
    assert [entry.set_points for entry in history] == [entry.set_points for entry in lab.ledger.told.values()]


def test_whatever_a_row_says_in_vain_gets_a_note(opened):
    lab = opened(noisy=True)
    first, second = lab.ask(0.5), lab.ask(0.2)
    assert "line 2 has x = 0.6, not 0.5" in lab.tell(f"id,x,a,b\n{first},0.6,,\n{second},0.2,,")
    lab.tell(f"id,x,a,b\n{first},0.5,1,")
    assert f"id {first} stays stored with x = 0.5, not 0.51" in lab.tell(f"id,x,a,b\n{first},0.51,1,2")
    assert f"line 2 is id {second}, made with x = 0.21, not 0.2" in lab.tell("id,x,a,b\n,0.21,3,4")
    kept = "id,x,a,b\n,0.9,20,4\n,0.9,22,4\n"
    lab.tell(kept + ",0.9,90,4")
    assert "with a = 90, b = 4, has no row here and still counts" in lab.tell(kept, replace=True)


@pytest.mark.parametrize("noisy", [False, True])
def test_a_failed_row_that_gains_a_value_stays_one_evaluation(opened, noisy):
    lab = opened(noisy=noisy)
    number = lab.ask(0.5)
    lab.tell(f"id,a,b\n{number},failed,")
    lab.tell(f"id,a,b\n{number},failed,11.9")
    assert lab.stored() == [(0.5, None, 11.9)]


def test_replace_says_where_a_replicate_has_gone_and_that_a_variable_keeps_its_digits(opened):
    lab = opened(noisy=True)
    lab.ask(0.51234)
    lab.tell("id,a,b\n1,55,1\n1,99,1")
    assert "id 2 had still count, now under id 1" in lab.tell("id,a,b,status\n1,55,1,withdrawn\n1,99,1,", replace=True)
    assert "fewer digits" in lab.tell("id,x,a,b\n1,0.512,99,1", replace=True)


def test_a_kept_sheet_may_fill_in_two_replicates_at_once_and_add_a_third(opened):
    lab = opened(noisy=True)
    lab.ask(0.5), lab.ask(0.2)
    lab.tell("id,a,b\n1,5.1,\n1,5.5,\n2,3,8")
    said = lab.tell("id,x,a,b\n1,0.5,5.1,1\n1,0.5,5.5,2\n2,0.2,3,8\n1,0.51,6,3")
    assert lab.stored() == [(0.2, 3, 8), (0.5, 5.1, 1), (0.5, 5.5, 2), (0.51, 6, 3)]
    assert "it was made with x = 0.51, not 0.5" in said


def test_a_correction_says_so_if_it_keeps_the_digits_of_another_cell(opened):
    lab = opened()
    lab.ask(0.5)
    lab.tell("id,a,b\n1,58,2.004")
    assert "with fewer digits, so the stored values stay" in lab.tell("id,a,b\n1,85,2.00", replace=True)
    lab.tell("id,a,b\n1,85,2.000", replace=True)
    assert lab.stored() == [(0.5, 85, 2)]


def test_two_half_rows_of_a_new_result_make_one_also_with_replace(opened):
    lab = opened()
    lab.ask(0.5)
    lab.tell("id,a,b\n1,71,\n1,,1.1", replace=True)
    assert lab.stored() == [(0.5, 71, 1.1)]


def test_a_withdrawn_result_that_comes_back_is_named(opened):
    lab = opened()
    lab.ask(0.5)
    lab.tell("id,a,b\n1,1,2")
    lab.tell("id,status\n1,withdrawn", replace=True)
    assert "id 1 was withdrawn, and now has a result that counts" in lab.tell("id,a,b\n1,1,2", replace=True)


def test_a_small_share_does_not_keep_a_mixture_from_its_rule(opened):
    lab = opened([Real(name, 0, 100) for name in "xyz"], rules=["x + y + z == 100"])
    assert "left out" not in lab.tell("x,y,z,a,b\n60,40.2,0.05,1,2\n70,30.9,0.3,2,1")
    points = lab.record.view().evaluations.at_set_points()
    assert points.sum(axis=1) == pytest.approx(100) and points.min() > 0


def test_a_dose_that_counts_as_none_gets_a_note(opened):
    lab = opened([Real("x", 0, 1000, step=1)], noisy=True)
    lab.ask(0), lab.ask(500)
    assert "counts as" not in lab.tell("id,x,a,b\n1,0,1,2\n2,503,1,2")
    assert "in id 3, x = 15 counts as its set point 0" in lab.tell("x,a,b\n15,80,2")


def test_what_looks_like_predictions_is_pointed_out(opened):
    sheet = b"x,a,a low,a high,b,b low,b high\n0.5,1,0,2,1,0,2"
    assert "pisa predict writes such columns" in rows_of_a_sheet(sheet, "sheet", opened().space, 2)[1][0]


def test_a_coefficient_of_variation_fails_no_row(opened):
    lab = opened()
    lab.tell("x,a,b,cv\n0.5,1,2,0.04")
    assert not lab.ledger.told[1].error


def test_a_corrected_sheet_of_replicates_does_not_cost_the_first_measurement(opened):
    lab = opened(noisy=True)
    lab.ask(0.5)
    lab.tell("id,a,b\n1,17.7,1")
    lab.tell("id,a,b\n1,16.5,2\n1,81.4,3")
    with pytest.raises(InputError, match="tell this row alone, with the id 3"):
        lab.tell("id,a,b\n1,16.5,2\n1,18.4,3", replace=True)
    lab.tell("id,a,b\n3,18.4,3", replace=True)
    assert lab.stored() == [(0.5, 16.5, 2), (0.5, 17.7, 1), (0.5, 18.4, 3)]


def test_an_old_row_is_no_result_of_a_pending_repeat(opened):
    lab = opened(noisy=True)
    lab.tell("x,a,b\n0.5,93,1")
    repeat = lab.ask(0.5)
    lab.tell("x,a,b\n0.5,93,1")
    assert (lab.stored(), list(lab.ledger.pending)) == ([(0.5, 93, 1)], [repeat])
    lab.tell("x,a,b\n0.5,93,1\n0.5,93,1")
    assert (len(lab.stored()), lab.ledger.pending) == (2, {})


def test_a_replicate_is_withdrawn_also_after_its_first_row_has_moved(opened):
    lab = opened(noisy=True)
    lab.ask(0.4)
    sheet = "id,x,a,b,status\n1,{},40,5,\n1,0.4,44,5,\n1,0.4,94,5,{}"
    lab.tell(sheet.format(0.4, ""))
    lab.tell(sheet.format(0.6, ""), replace=True)
    lab.tell(sheet.format(0.6, "withdrawn"), replace=True)
    assert lab.stored() == [(0.4, 44, 5), (0.6, 40, 5)]


def test_a_replicate_near_a_first_result_that_only_rounds_to_its_step_keeps_that_set_point(opened):
    lab = opened([Real("x", 20, 100, step=10)], noisy=True)
    lab.ask(60)
    assert "left out" not in lab.tell("id,x,a,b\n1,64.5,1,2\n1,65.5,1,3")
    assert lab.record.view().evaluations.at_set_points().tolist() == [[60], [60]]

"""`pisa ask` and `pisa tell`."""

import csv
import json
import shutil
import warnings

import openpyxl
import pytest

from pisa_moo import Categorical, Objective, Optimizer, Permutation, Real, load

LOAF = """
variables = [{ name = "heat", min = 150, max = 250, step = 5 }, { name = "flour", choices = ["wheat", "rye"] }]
objectives = [{ name = "taste", goal = "maximize" }, "energy"]
"""
HEADER = "id,heat,flour,taste,energy\n"


def table(text):
    return list(csv.DictReader(text.splitlines()))


def journal(shell):
    return shell.read("lab/runs/1/journal.jsonl")


def record(shell, *columns):
    return load(shell.folder / "lab").to_pandas(all=True).astype(object).fillna("")[list(columns)].to_numpy().tolist()


def begin(shell, problem=LOAF):
    shell.write("loaf.toml", problem)
    asked = shell.run("pisa ask loaf.toml --out lab --count 4 --evaluations 8 --seed 1").stdout
    assert asked.startswith(HEADER)
    return asked, [line.removesuffix(",,") for line in asked.splitlines()[1:]]


def test_a_sheet_goes_out_and_comes_back_in_parts(shell):
    asked, (first, second, third, fourth) = begin(shell)
    assert shell.run("pisa ask lab --pending").stdout == asked
    by_variables = "," + third.split(",", 1)[1]
    shell.write("day1.csv", f"{HEADER}{first},7.5,\n{second},failed,\n{by_variables},6,2\n{fourth},,\n,150,rye,1,0.5\n")
    assert shell.run("pisa tell lab day1.csv").stdout == "rows: 4 new, 1 blank; 1 pending, 4 left in the budget\n"
    before = journal(shell)
    assert "4 told before" in shell.run("pisa tell lab day1.csv").stdout
    assert journal(shell) == before
    book = openpyxl.Workbook()
    for row in (["ID", "energy", "taste"], [1, 1.25, None], [2, 3, 8], [4, None, None]):
        book.active.append(row)
    book.save(shell.folder / "day2.xlsx")
    for _ in range(2):
        shell.run("pisa tell lab day2.xlsx")
    assert "pass --replace" in shell.run("pisa tell lab -", 2, stdin="id,taste\n3,6.5").stderr
    shell.run("pisa tell lab - --replace", stdin="id,taste\n3,6.5")
    assert record(shell, "id", "taste", "energy", "status") == [
        [1, 7.5, 1.25, "ok"],
        [2, "", "", "failed"],
        [3, 6, 2, "replaced"],
        [3, 6.5, 2, "ok"],
        [5, 1, 0.5, "ok"],
        [6, 8, 3, "ok"],
    ]
    assert json.loads(shell.call("pisa status lab --json").stdout)["pending"] == 1
    before = journal(shell)
    shell.run("pisa tell lab -", stdin=shell.call("pisa export lab").stdout)
    assert journal(shell) == before
    rest = shell.run("pisa ask lab --count 5")
    assert [row["id"] for row in table(rest.stdout)] == ["7", "8"]
    assert "only 2 of the 5 designs, since the budget allows no further design" in rest.stderr
    assert shell.run("pisa ask lab").stdout == HEADER
    assert len(table(shell.run("pisa ask lab --evaluations 10 --count 5").stdout)) == 2
    assert "pisa ask" in shell.run("pisa resume lab", 2).stderr


def test_a_value_past_its_bound_and_a_pending_design_past_a_new_range_are_named(shell):
    problem = 'variables = [{{ name = "x", min = 0, max = {} }}]\nobjectives = [{{ name = "f", bound = 0 }}, "g"]'
    shell.write("p.toml", problem.format(10))
    designs = table(shell.run("pisa ask p.toml --out lab --count 4 --seed 1").stdout)
    low, *_, high = sorted(designs, key=lambda row: float(row["x"]))
    shell.write("p.toml", problem.format(5))
    told = shell.run("pisa tell lab - --accept-changes", stdin=f"id,f,g\n{low['id']},-7,1\n").stderr
    for said in (told, shell.call("pisa ask lab --pending").stderr):
        ids = said.partition("the pending design(s) with the id")[2].partition(", so")[0]
        assert high["id"] in ids and low["id"] not in ids
    assert (
        f"id {low['id']} is on the front with f = -7, which is past the bound 0" in shell.call("pisa pick lab").stderr
    )


def test_a_used_up_list_and_an_edited_problem_are_named_as_the_cause(shell):
    shell.write("stock.csv", "heat,flour\n200,rye\n")
    shell.write("loaf.toml", f'{LOAF}candidates = "stock.csv"')
    said = shell.run("pisa ask loaf.toml --out lab --count 2 --evaluations 8").stderr
    assert "the problem has no further design" in said and "--evaluations" not in said
    assert "7 left in the budget" in shell.run("pisa tell lab -", stdin="id,taste,energy\n1,5,5\n").stdout
    shell.write("loaf.toml", shell.read("loaf.toml").replace("250", "240"))
    assert "earlier version of the problem" in shell.run("pisa ask lab", 2).stderr
    assert "loaf.toml has changed, but these results are shown as they were" in shell.call("pisa pick lab").stderr


def test_one_bad_row_refuses_the_file_and_stores_nothing(shell):
    _, (first, second, *_) = begin(shell)
    before = journal(shell)
    for row, message in (
        ("9,200,rye,1,1", "no design has the id 9"),
        (",2000,rye,1,1", "from 150 to 250"),
        (",200,spelt,1,1", "cannot be 'spelt'; for 'flour', choose from wheat, rye"),
        (",,rye,1,1", "'heat' has no value"),
        (f"{second},1,x", "'x'"),
        (f"{first},2,1", "told before"),
        ("3" + second[1:] + ",1,1", "check the id"),
    ):
        said = shell.run("pisa tell lab -", 2, stdin=f"{HEADER}{first},1,1\n{row}\n").stderr
        assert "standard input, line 3" in said
        assert message in said
        assert journal(shell) == before


def test_replicates_in_a_sheet_count_once_however_often_it_is_told(shell):
    _, (first, *_) = begin(shell, LOAF + "noisy = true")
    for tastes in ([5, 5], [5, 5], [8, 5, 5], [5, 8, 5]):
        shell.run("pisa tell lab -", stdin=HEADER + "".join(f"{first},{taste},1\n" for taste in tastes))
    assert record(shell, "id", "taste") == [[1, 5], [5, 5], [6, 8]]
    assert shell.points("lab/front.txt").tolist() == [[6, 1]]
    assert "id 6 had taste = 8; pass" in shell.run("pisa tell lab -", 2, stdin="id,taste\n1,5\n1,2\n1,5").stderr
    said = shell.run("pisa tell lab - --replace", stdin="id,taste\n1,5\n1,2\n1,5").stderr
    assert "line 3: replaces id 6, which had taste = 8" in said
    shell.run("pisa tell lab -", stdin="id,taste\n2,1\n2,failed")
    assert record(shell, "id", "status")[-2:] == [[2, "partial"], [7, "failed"]]


def test_an_edited_file_is_noticed_and_a_lost_one_not_missed(shell):
    asked, _ = begin(shell)
    shell.write("loaf.toml", LOAF + "# a comment")
    shell.run("pisa ask lab")
    shell.write("loaf.toml", LOAF.replace('"rye"] }', '"rye"] }, { name = "salt", min = 1, max = 3, previously = 2 }'))
    assert "--accept-changes" in shell.run("pisa ask lab", 2).stderr
    pending = table(shell.run("pisa ask lab --pending --accept-changes").stdout)
    assert pending[:4] == [row | {"salt": "2.0"} for row in table(asked)]
    shutil.move(shell.folder / "lab", shell.folder / "moved")
    (shell.folder / "loaf.toml").unlink()
    shell.run("pisa tell moved -", stdin=asked.replace(",,\n", ",1,2\n"))
    assert load(shell.folder / "moved").pick()["salt"] == 2


def test_python_and_the_shell_take_turns(shell):
    variables = [Real("w", 0, [1, 2], size=2), Categorical("f", [None, min, 0.5]), Permutation("p", [(1, 2), "b c"])]

    def opened():
        objectives = [Objective("a", "maximize"), "b"]
        return Optimizer(
            variables, objectives, ["g"], outputs=["id"], selector="ibea", population=4, out=shell.folder / "lab"
        )

    with opened() as optimizer:
        designs = [optimizer.ask() for _ in range(5)]
        assert len(table(shell.run("pisa ask lab --pending").stdout)) == 5
        assert "another run is using" in shell.run("pisa ask lab", 2).stderr
    (row,) = table(shell.run("pisa ask lab").stdout)
    assert list(row) == ["evaluation id", "w1", "w2", "f", "p", "a", "b", "g", "id"]
    sheet = shell.run("pisa ask lab --pending").stdout.replace(",,,,\n", ",1,2,-1,77\n", 5)
    shell.run("pisa tell lab -", stdin=sheet)
    with opened() as optimizer:
        (pending,) = optimizer.pending
        assert (optimizer.id_of(pending), pending["w"].tolist()) == (6, [float(row["w1"]), float(row["w2"])])
        assert [optimizer.id_of(design) for design in designs] == [1, 2, 3, 4, 5]
    assert journal(shell).count('{"format"') == 1


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("pisa ask loaf.toml", "--out: is missing"),
        ("pisa ask program.toml --out lab", "has a command"),
        ("pisa ask forgot.toml --out lab", "timeout: is for a program"),
        ("pisa run auto loaf.toml", "use pisa ask"),
        ("pisa tell . loaf.toml", "holds no result"),
    ],
)
def test_a_wrong_call_says_the_fix(shell, command, message):
    for name, start in (("loaf", ""), ("program", 'command = ["true"]'), ("forgot", "timeout = 5")):
        shell.write(f"{name}.toml", start + LOAF)
    assert message in shell.run(command, 2).stderr


def test_an_open_experiment_says_so_and_gives_each_note_once(shell):
    begin(shell)
    assert "have no 'energy'" in shell.run("pisa tell lab -", stdin="id,taste,status\n1,5,ok\n2,,abandoned").stderr
    assert shell.run("pisa ask lab").stderr == ""
    status = json.loads(shell.call("pisa status lab --json").stdout)
    assert (status["status"], status["pending"], load(shell.folder / "lab").status) == ("open", 3, "open")


def test_a_cell_in_per_cent_among_plain_ones_is_refused(shell):
    begin(shell)
    book = openpyxl.Workbook()
    for row in (["id", "taste", "energy"], [1, 55, 0.5], [2, 0.91, 0.25]):
        book.active.append(row)
    for cell in ("B3", "C2", "C3"):
        book.active[cell].number_format = "0%"
    book.save(shell.folder / "book.xlsx")
    assert "line 3, column 2: '91%' is in per cent" in shell.run("pisa tell lab book.xlsx", 2).stderr


def test_a_withdrawn_row_of_the_history_stays_so_and_a_told_one_counts_once(shell):
    shell.write("loaf.toml", LOAF + "noisy = true")
    shell.write("old.csv", "heat,flour,taste,energy\n150,rye,5,1\n160,rye,9.14,2\n")
    shell.run("pisa ask loaf.toml --out lab --seed 1 -v history=old.csv")
    shell.run("pisa tell lab - --replace", stdin="id,status\n2,withdrawn\n")
    shell.run("pisa tell lab -", stdin="heat,flour,taste,energy\n250,rye,7,3\n")
    expected = [[5, "ok"], [9.14, "replaced"], [7, "ok"]]
    assert record(shell, "taste", "status") == expected
    shell.write("old.csv", shell.read("old.csv").replace("9.14", "9.1") + "250,rye,7,3\n")
    shell.run("pisa ask lab --pending --accept-changes")
    assert record(shell, "taste", "status") == expected


def test_a_folder_that_moves_alone_keeps_its_problem_file_and_a_lost_file_is_named(shell):
    begin(shell)
    (shell.folder / "results").mkdir()
    shutil.move(shell.folder / "lab", shell.folder / "results")
    shell.write("loaf.toml", LOAF.replace("250", "160"))
    assert "an earlier version" in shell.run("pisa ask results/lab", status=2).stderr
    (shell.folder / "loaf.toml").rename(shell.folder / "bread.toml")
    assert "loaf.toml is gone" in shell.run("pisa ask results/lab").stderr


def test_python_warns_of_what_only_a_sheet_may_say_among_the_values():
    with Optimizer([Real("heat", 0, 1)], ["a", "b"], seed=1) as optimizer:
        first, second, third = optimizer.ask_batch(3)
        with pytest.warns(UserWarning, match="ignores 'heat'"):
            optimizer.tell(optimizer.id_of(first), {"heat": 2, "a": 1, "b": 1})
        with pytest.warns(UserWarning, match="ignores 'status', 'error'"):
            optimizer.tell(second, {"a": 1, "b": 1, "status": "failed", "error": "gelled"})
        with warnings.catch_warnings(action="error"):
            optimizer.tell(third, third | {"a": 1, "b": 1, "status": "ok", "error": ""})


def test_an_edit_of_the_history_brings_back_no_value_that_was_corrected(shell):
    shell.write("loaf.toml", LOAF + "noisy = true")
    shell.write("old.csv", "heat,flour,taste,energy\n150,rye,93,1\n160,rye,99,2\n")
    shell.run("pisa ask loaf.toml --out lab --seed 1 -v history=old.csv")
    shell.run("pisa tell lab -", stdin="id,taste,energy\n3,95,3\n")
    heat, flour = record(shell, "heat", "flour")[-1]
    shell.run("pisa tell lab - --replace", stdin="id,taste,energy,status\n1,39,1,\n2,,,withdrawn\n3,59,3,\n")
    shell.write("old.csv", f"heat,flour,taste,energy\n155,rye,93,1\n165,rye,99,2\n{heat},{flour},95,3\n")
    shell.run("pisa ask lab --pending --accept-changes")
    assert [row[:2] for row in record(shell, "heat", "taste", "status") if row[2] == "ok"] == [[155, 39], [heat, 59]]


def test_a_history_that_is_saved_with_fewer_digits_undoes_nothing(shell):
    shell.write("loaf.toml", LOAF + "noisy = true")
    shell.write("old.csv", "heat,flour,taste,energy\n150,rye,505.12,1\n160,rye,91.44,2\n160,rye,30.31,2\n")
    shell.run("pisa ask loaf.toml --out lab --seed 1 -v history=old.csv")
    told = "id,heat,flour,taste,energy,status\n1,,,50.51,1,\n2,,,,,withdrawn\n,250,rye,20.34,3,\n"
    shell.run("pisa tell lab - --replace", stdin=told)
    shell.write("old.csv", "heat,flour,taste,energy\n160,rye,30.3,2\n160,rye,91.4,2\n150,rye,505.1,1\n250,rye,20.3,3\n")
    shell.run("pisa ask lab --pending --accept-changes")
    assert [taste for taste, status in record(shell, "taste", "status") if status == "ok"] == [50.51, 30.3, 20.34]


def test_a_row_that_is_corrected_to_a_renamed_choice_keeps_its_set_point(shell):
    shell.write("loaf.toml", LOAF)
    shell.run("pisa ask loaf.toml --out lab --seed 1")
    shell.run("pisa tell lab -", stdin=f"{HEADER},181,rye,1,2\n")
    shell.write("loaf.toml", LOAF.replace('"rye"', '"dark"'))
    shell.run("pisa tell lab - --replace --accept-changes", stdin=f"{HEADER}2,181,dark,1,2\n")
    assert record(shell, "flour", "status")[-1] == ["dark", "ok"]


def test_python_warns_of_a_value_past_its_bound():
    optimizer = Optimizer([Real("heat", 0, 1)], [Objective("yield", "maximize", bound=100), "cost"], seed=1)
    with optimizer, pytest.warns(UserWarning, match="yield = 558, which is past the bound 100"):
        optimizer.tell(optimizer.ask(), [558, 1])


def test_python_takes_a_blank_error_for_none_and_warns_of_a_rounded_design():
    with Optimizer([Real("heat", 0, 1)], ["a", "b"], seed=1) as optimizer:
        designs = optimizer.ask_batch(3)
        for design, blank in zip(designs, (float("nan"), "", False), strict=True):
            optimizer.tell(design, [1, 2], error=blank)
        assert optimizer.result().failures == []
        with pytest.warns(UserWarning, match="id 1 with fewer digits"):
            optimizer.tell({"heat": round(designs[0]["heat"], 6)}, [3, 2])


def test_a_history_says_that_its_ids_are_not_kept(shell):
    shell.write("loaf.toml", LOAF)
    shell.write("old.csv", f"{HEADER}7,150,rye,5,1\n")
    assert "its ids were not kept" in shell.run("pisa ask loaf.toml --out lab -v history=old.csv").stderr


def test_a_changed_constant_relabels_no_result(shell):
    problem = (
        'variables = [{ name = "t", min = 0, max = 9 }, { name = "h", min = 2, max = 2 }]\nobjectives = ["a", "b"]'
    )
    shell.write("p.toml", problem)
    shell.write("old.csv", "t,a,b\n1,5,5\n")
    shell.run("pisa ask p.toml --out lab --seed 1 -v history=old.csv")
    shell.run("pisa tell lab -", stdin="t,a,b\n7,4,6\n")
    shell.write("p.toml", problem.replace("min = 2, max = 2", "min = 6, max = 6"))
    assert "has no column 'h'" in shell.run("pisa ask lab --pending --accept-changes", 2).stderr
    shell.write("old.csv", "t,h,a,b\n1,2,5,5\n")
    shell.run("pisa tell lab - --accept-changes", stdin="t,a,b\n7,4,6\n8,3,7\n")
    assert record(shell, "t", "h", "status") == [[1, 2, "excluded"], [7, 2, "excluded"], [8, 6, "ok"]]


def test_rows_that_take_the_place_of_others_in_a_history_inherit_nothing_in_silence(shell):
    shell.write("loaf.toml", LOAF + 'outputs = ["crust"]')
    shell.write("old.csv", "heat,flour,taste,energy\n150,rye,1,1\n160,rye,5,2\n")
    shell.run("pisa ask loaf.toml --out lab --seed 1 -v history=old.csv")
    shell.run("pisa tell lab - --replace", stdin="id,status\n1,withdrawn\n")
    shell.run("pisa tell lab -", stdin="id,crust\n2,88\n")
    shell.write("old.csv", "heat,flour,taste,energy\n150,rye,9,1\n240,wheat,5,2\n")
    said = shell.run("pisa ask lab --pending --accept-changes").stderr
    assert "other values for id 1 than it had when it was withdrawn" in said and "no longer count (id 2)" in said
    assert record(shell, "heat", "crust", "status")[-1] == [240, "", "ok"]


def test_a_set_point_holds_only_while_its_number_is_near_it(shell):
    problem = 'variables = [{ name = "dose", min = 0, max = 1000, step = 50 }]\nobjectives = ["a", "b"]\nnoisy = true'
    shell.write("p.toml", problem)
    shell.write("old.csv", "dose,dose set point,a,b\n0,,1,9\n15,0,9,1\n100,0,5,5\n")
    shell.run("pisa ask p.toml --out lab --seed 1 -v history=old.csv")
    assert record(shell, "dose set point") == [[""], [0], [""]]
    shell.write("p.toml", problem.replace("1000, step = 50", "100, step = 5"))
    shell.run("pisa ask lab --pending --accept-changes")
    assert sorted(float(row["dose"]) for row in shell.rows("lab/front.csv")) == [0, 15, 100]


def test_a_result_picks_from_the_record_as_it_is_now(tmp_path):
    with Optimizer([Real("heat", 0, 1)], ["a"], seed=1, out=tmp_path) as optimizer:
        optimizer.tell({"heat": 0.25}, [5])
        result = optimizer.result()
        assert result.pick(all=True) == {"heat": 0.25}
        optimizer.tell({"heat": 0.75}, [1])
        assert result.pick(all=True) == {"heat": 0.75}


def test_an_edited_copy_of_a_told_result_in_the_history_is_named(shell):
    shell.write("loaf.toml", LOAF + "noisy = true")
    shell.write("old.csv", "heat,flour,taste,energy\n150,rye,5,1\n")
    shell.run("pisa ask loaf.toml --out lab --seed 1 -v history=old.csv")
    shell.run("pisa tell lab -", stdin="heat,flour,taste,energy\n250,rye,4.5,3\n")
    shell.write("old.csv", shell.read("old.csv") + "250,rye,5.4,3\n")
    assert "counts as a replicate of id 3" in shell.run("pisa ask lab --pending --accept-changes").stderr


def test_a_history_row_that_moves_or_comes_back_says_what_became_of_the_told_values(shell):
    shell.write("loaf.toml", LOAF)
    head, accept = "heat,flour,taste,energy\n200,rye,1,1\n", "pisa ask lab --pending --accept-changes"
    shell.write("old.csv", head + "150,rye,95,5\n")
    shell.run("pisa ask loaf.toml --out lab --seed 1 -v history=old.csv")
    shell.run("pisa tell lab - --replace", stdin="id,taste\n2,59\n")
    shell.write("old.csv", head + "160,rye,95,5\n")
    assert "other variables for id 2, which keeps the values that you told" in shell.run(accept).stderr
    shell.write("old.csv", head)
    shell.run(accept)
    shell.write("old.csv", head + "150,rye,95,5\n")
    assert "1 row(s) have come back into the history under new ids" in shell.run(accept).stderr

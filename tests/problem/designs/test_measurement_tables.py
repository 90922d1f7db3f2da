"""Tables of designs and their values, for `history`, `start` and `pisa tell`."""

import contextlib
import io
import re
from pathlib import Path

import openpyxl
import optuna
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pisa_problem.definition.problem import space_of
from pisa_problem.designs.measurements import read_measurements
from pisa_problem.designs.starting_designs import parse_designs, read_designs
from pisa_problem.designs.written_designs import cells_from_json, encode_design
from pisa_problem.tables.sheets import format_csv
from pisa_protocol import InputError
from pisa_protocol.inputs.text import composed
from pisa_variators import Categorical, Problem, Real
from spaces import space_with

TABLES = Path(__file__).parents[2] / "data/tables"
WIDTH, HEIGHT = Real("width", 1, 10), Real("height", 1, 10)
HEADER, ROW = "width,height,mass,sag", "8,2,16,3.125"
FIRST = {"width": 8, "height": 2, "mass": 16, "sag": 3.125}
SECOND = {"width": 9, "height": 3, "mass": 27, "sag": 1.235}


def read(table, variables=(WIDTH, HEIGHT), has_ids=False):
    data = table if isinstance(table, bytes) else table.encode()
    return read_measurements(data, "t", space_with(variables, ["mass", "sag"]), 2, has_ids=has_ids)


def cells(table, *arguments):
    return [row.design | row.values for row in read(table, *arguments).rows]


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    ("name", "expected", "said"),
    [
        ("savetxt.csv", [FIRST, SECOND], "took 2 rows"),
        ("hash_id.csv", [SECOND, FIRST], "took line 3 as data"),
        ("hash_header.csv", [FIRST], "took 1 row"),
        ("units_header.csv", [FIRST], "'mass (kg)' is mass"),
        ("units_row.csv", [FIRST], "passed over line 2 (units"),
        ("optuna.csv", [FIRST], "'values_0' is mass, 'values_1' is sag"),
        ("na.csv", [FIRST, {"width": 9, "height": 3}], "took 2 rows"),
        ("cp1252_note.csv", [FIRST], "'notes' were not stored"),
        ("two_sheets.xlsx", [FIRST], "the sheet 'Data' was read, and not 'Notes'"),
        ("retry.csv", [{"width": 8, "height": 2}, SECOND, FIRST], "took 3 rows"),
        ("repeat.csv", [FIRST, FIRST | {"mass": 17, "sag": 2}], "took 2 rows"),
        ("planned.csv", [FIRST, {"width": 9, "height": 3}], "took 2 rows"),
    ],
)
def test_files_from_laboratories_and_tools(name, expected, said):
    rows, notes, _ = read((TABLES / name).read_bytes())
    assert [(row.design | row.values, row.error) for row in rows] == [(row, None) for row in expected]
    assert said in notes[0]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("stray_comma.csv", "line 3: 3,125 may be one number"),
        ("thousands.csv", "line 2, column 3: '1.600' beside 950 is ambiguous"),
        ("percent.csv", "line 2, column 4: '3.1%' is in per cent; write 3.1 or 0.031"),
    ],
)
def test_a_number_with_two_readings_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        read((TABLES / name).read_bytes())


def test_starting_designs_follow_a_commented_header_and_say_when_there_is_none():
    space = space_with([WIDTH, HEIGHT])
    assert read_designs(TABLES / "savetxt_start.txt", space)[0].tolist() == [[8, 2], [9, 3]]
    designs, notes = parse_designs(b"# my designs\n8 2\n", "t", space)
    assert designs.tolist() == [[8, 2]]
    assert notes == ["t: took 1 row; it has no header, so its columns were taken as width, height"]


@pytest.mark.parametrize(
    "text",
    [
        pytest.param("% sag mass height width\n3.125 16 2 8\n", id="Octave"),
        pytest.param("%eval_id interface width height mass sag\n1 NO_ID 8 2 16 3.125\n", id="Dakota"),
        pytest.param('"width" "height" "mass" "sag"\n"1" 8 2 16 3.125\n', id="R"),
        pytest.param("| width | height | mass | sag |\n|---|---|---|---|\n| 8 | 2 | 16 | 3.125 |\n", id="Markdown"),
        pytest.param('Rig;4\n;;;\n"Width\n(mm)";Height [mm];Mass / g;SAG\n8;2,0;16;3,125\n', id="LibreOffice"),
        pytest.param("# width,height,mass,sag\nmm,mm,g,mm\n8,2,16,3.125\n", id="units under a comment"),
        pytest.param("width height mass sag note\n8 2 16 3.125\n#9 3 27 1.2 bent\n8 2 16 3.125 ok\n", id="notes"),
        pytest.param(f"{HEADER}\n-,-,-,-\n{ROW}\n", id="no units"),
        pytest.param(f"sample,{HEADER}\nA,{ROW}\nmeasured on Monday\n", id="a footer"),
        pytest.param(f"name,{HEADER}\nnominal,{ROW}\nmax,{ROW}\n", id="a design named max"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_other_spellings_of_one_row(text, encoding, line_end):
    found = cells(text.replace("\n", line_end).encode(encoding))
    assert found == [FIRST] * text.count("125")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("# h w m s\n2 8 16 3\n", "line 1: this may be a header"),
        (f"# height,width,mass,sag\n# {HEADER}\n{ROW}\n", "lines 1 and 2 may each be the header"),
        (f"width (mm),width (in),height,mass,sag\n1,{ROW}\n", "the column 'width' appears twice"),
        (f"width,height,mass,sagg\n{ROW}\n", "no column 'sag'; did you mean 'sagg'"),
        (f"width,depth,mass,sag\n{ROW}\n", "no column 'height'"),
        (
            f"{HEADER},status\n{ROW},ok\n9,3,0,0,no mesh\n",
            "line 3: it is not known whether a row with the status 'no mesh' count",
        ),
        (
            f"{HEADER},status\n{ROW},pending\n9,3,0,0,finished with errors\n",
            "line 3: it is not known whether a row with the status",
        ),
        (f"name,{HEADER}\na,{ROW}\nb,9,3,27,1\nMin.,8,2,16,1\n", "line 4: 'Min.' looks like a summary"),
        (f"{HEADER},name\n{ROW},a\n9,3,27,1,b\n8.5,2.5,21.5,2.06,Avg\n", "line 4: 'Avg' looks like a summary"),
        ("width,height,mass (sd),mass_mean,sag\n8,2,0.1,16,3\n", "no column 'mass'; did you mean .* or 'mass_mean'"),
        ("width,height,mass (dry),mass_mean,sag\n8,2,12,16,3\n", "no column 'mass'"),
        (f"width,height,mass (sd),sag\n{ROW}\n", "no column 'mass'"),
        (f"width,height,mass / length,sag\n{ROW}\n", "no column 'mass'; did you mean 'mass / length'"),
        (f"width,height,mass in water,sag\n{ROW}\n", "no column 'mass'"),
        ("width,mass,sag\n8,16,3\n", "no column 'height'; add it. A variable that is new .* takes `previously`"),
        (f",{HEADER}\n0,{ROW}\n1,{ROW}\nmin,{ROW}\nmax,{ROW}\n", "line 4: 'min' looks like a summary"),
        (f"params,params,values,values,state\n{HEADER},\n{ROW},PRUNED\n", "line 1: this line names columns too"),
        ("width height mass sag hours\n9 3 27 1.2 5\n8 2 3.125 7\n", "line 3: expected 5 cells as on line 1, got 4"),
        ("width;height;mass;sag\n9,5;3;1.600;1\n", "'1.600' has a point, but other numbers a decimal comma"),
        (f'{HEADER}\n8,2,"1,600.5",3\n', "line 2, column 3: '1,600.5' has marks between its thousands"),
        (workbook(A=[[*FIRST], [*FIRST.values()]], B=[[*FIRST], [*SECOND.values()]]), "has the sheets 'A', 'B'"),
        (workbook(A=[[*FIRST], [*FIRST.values()], [1, 1, "=SUM(C2:C2)", 1]]), "line 3, column 3: .* a summary"),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "workbook",
)
def test_where_it_cannot_tell_it_refuses(table, message):
    with pytest.raises(InputError, match=message):
        read(table)


@pytest.mark.parametrize("delimiter", ";\t")
def test_three_decimals_that_might_be_thousands_are_pointed_out(delimiter):
    rows, notes, _ = read(f"{HEADER}\n{ROW}\n".replace(",", delimiter))
    assert rows[0].values["sag"] == 3.125
    assert "3.125 were read as decimals, not as thousands" in notes[0]


def test_a_label_in_a_legacy_code_page_is_refused():
    with pytest.raises(InputError, match="line 2, column 1: not UTF-8"):
        read("metal,mass,sag\nétain,1,2\n".encode("cp1252"), [Categorical("metal", ["étain", "fer"])])


def test_how_each_evaluation_ended():
    ends = ["16,3,ok,", "16,,partial,", "16,3,failed,", ",,,mesh broke", "failed,,,", "16,3,excluded,"]
    ends += [f"1,1,{status}," for status in ("replaced", "pending", "RUNNING", "TrialStatus.ABANDONED")]
    rows, notes, _ = read(f"{HEADER},status,error\n" + "".join(f"8,2,{end}\n" for end in ends))
    assert [row.error for row in rows] == [None, None, "told as failed", "mesh broke", "told as failed", None]
    assert [list(row.values.values()) for row in rows] == [[16, 3], [16], [16, 3], [], [], [16, 3]]
    assert rows[1].where == "t, line 3"
    assert "took 6 rows; passed over line 8 (replaced), line 9 (pending), line 10 (running), line 11" in notes[0]


@pytest.mark.parametrize("has_ids", [False, True])
@pytest.mark.parametrize(
    "cell", ["0.02", "1.2%", "±0.1", "+/- 0.1 kg", "<0.01", "<1e-3", "ca. 2 %", "0.1-0.2", "2 sigma"]
)
def test_an_uncertainty_is_no_failure(cell, has_ids):
    rows, notes, _ = read(f"{HEADER},Error\n{ROW},{cell}\n", has_ids=has_ids)
    assert [(row.design | row.values, row.error) for row in rows] == [(FIRST, None)]
    assert notes == ["t: took 1 row; the column(s) 'Error' were not stored"]


def test_failures_are_counted_by_the_column_that_tells():
    ends = ["16,3,ok,1%", "0,0,Error: no mesh,", "0,0,failed to converge,", "0,0,,404 not found", ",,,139", "failed,,,"]
    rows, notes, _ = read(f"{HEADER},status,error\n" + "".join(f"8,2,{end}\n" for end in ends))
    errors = [None, "Error: no mesh", "failed to converge", "404 not found", "139", "told as failed"]
    assert [row.error for row in rows] == errors
    assert (
        "2 rows failed, going by the column 'status' (lines 3-4); 2 rows failed, going by the column 'error'"
        " (lines 5-6); 1 row failed, going by the column 'mass' (line 7)"
    ) in notes[0]


@pytest.mark.parametrize(
    ("first", "second", "said"),
    [
        ("solid", "9,3,27,1.235,liquid", "took the rows whose status is 'solid', 'liquid' as finished"),
        ("OK (2nd try)", "9,3,27,1.235,finished without errors", "took 2 rows"),
        ("error-free", "9,3,27,1.235,", "took 2 rows"),
        ("ok", "9,3,,,no mesh", "the status 'no mesh' is not known, so such a row is read as one that has no values"),
    ],
)
def test_statuses_that_leave_nothing_to_ask(first, second, said):
    rows, notes, _ = read(f"{HEADER},status\n{ROW},{first}\n{second}\n")
    assert (rows[0].design | rows[0].values, [row.error for row in rows]) == (FIRST, [None, None])
    assert said in notes[0]


@pytest.mark.parametrize(("cell", "choice"), [("'-O2", "-O2"), ("'+5%", "+5%"), ("-O2", "-O2"), ("'-a", "'-a")])
def test_our_sheet_saved_as_a_workbook_gives_its_choices(cell, choice):
    book = workbook(A=[["flag", "mass", "sag"], [cell, 1, 2]])
    assert cells(book, [Categorical("flag", ["-O2", "+5%", "'-a"])]) == [{"flag": choice, "mass": 1, "sag": 2}]


@pytest.mark.parametrize("heading", ["mass / kg/m^3", "mass in µg", "mass [%]", "mass (lbs)"])
def test_a_unit_is_no_other_quantity(heading):
    assert cells(f"width,height,{heading},sag,mass_sd,mass (sd)\n{ROW},1,1\n") == [FIRST]


def test_a_design_may_be_named_like_a_statistic():
    assert len(cells(f"name,{HEADER}\na,{ROW}\nb,9,3,27,1\nMin.,1,1,1,99\n")) == 3
    designs, notes = parse_designs(b"name,width,height\na,1,9\nb,9,1\nmin,1,1\n", "t", space_with([WIDTH, HEIGHT]))
    assert designs.tolist() == [[1, 9], [9, 1], [1, 1]]
    assert "took line 4 ('min'), though it holds the minimum of each column" in notes[0]


def test_a_first_row_that_counts_from_0_is_a_design_where_it_can_be_one():
    variables = [Real("width", 0, 10), HEIGHT]
    designs, notes = parse_designs(b"0,1\n0.5,2.0\n", "t", space_with(variables))
    assert designs.tolist() == [[0, 1], [0.5, 2]]
    assert "line 1 was taken as a row; remove it if it is the header that pandas writes" in notes[0]
    history = "0,1,2,3\n8.0,2.0,16.0,3.125\n"
    assert cells(history, variables) == [{"width": 0, "height": 1, "mass": 2, "sag": 3}, FIRST]
    assert cells(history) == [FIRST]
    assert "passed over line 1 (no design of this problem, but the header" in read(history).notes[0]


def test_a_removed_variable_of_our_export_is_no_status():
    text = f"run,generation,state,status,{HEADER},evaluation status,error,id\n1,1,running,failed,{ROW},ok,,1\n"
    assert [(row.design | row.values, row.error) for row in read(text).rows] == [(FIRST, None)]


def test_columns_that_may_be_absent():
    variables = [WIDTH, Real("height", 1, 10, previously=2), Real("depth", 3, 3)]
    rows, notes, _ = read("width,mass\n8,16\n", variables)
    assert (rows[0].design, rows[0].values) == ({"width": 8}, {"mass": 16})
    assert "no column 'height'; no column 'sag'" in notes[0]
    assert parse_designs(b"width\n8\n", "t", space_with(variables))[0].tolist() == [[8, 2, 3]]


def test_an_id_stands_in_for_the_design_only_where_it_is_ours():
    assert [(row.id, row.values) for row in read("id,sag\n7,1.5\n", has_ids=True).rows] == [(7, {"sag": 1.5})]
    assert read(f"id,{HEADER}\nA7,{ROW}\n").rows[0].id is None
    with pytest.raises(InputError, match="line 2, column 1: expected an id"):
        read("id,sag\n7.5,1.5\n", has_ids=True)


def test_axs_summary():
    text = """,trial_index,arm_name,trial_status,status_reason,generation_node,mass,sag,width,height
0,0,0_0,COMPLETED,,Sobol,16,3.125,8,2
1,1,1_0,FAILED,mesh,Sobol,,,9,3
2,2,2_0,ABANDONED,,Sobol,0.1,0.1,4,4
"""
    assert [(row.design | row.values, bool(row.error)) for row in read(text).rows] == [
        (FIRST, False),
        ({"width": 9, "height": 3}, True),
    ]


AWKWARD = ["#", "%", ",", ";", "\t", "\n", "\r", '"', "'", "=", "-", " ", "|", "1", "5", ".", "NA", "failed", "mean"]
TEXTS = st.one_of(st.text(max_size=8), st.lists(st.sampled_from([*AWKWARD, *FIRST]), max_size=5).map("".join))
LABELS = st.lists(TEXTS, min_size=1, max_size=4, unique_by=lambda text: composed(text.strip()))
NUMBERS = st.one_of(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from([1.6, 950, 3.125, 0, 1]))


@st.composite
def campaigns(draw):
    labels = draw(LABELS)
    rows = draw(st.lists(st.tuples(st.sampled_from(labels), NUMBERS, NUMBERS, NUMBERS), min_size=1, max_size=4))
    names = ("metal", "width", "mass", "sag")
    return [Categorical("metal", labels), WIDTH], [dict(zip(names, row, strict=True)) for row in rows]


@given(campaigns(), TEXTS, st.booleans())
def test_what_is_exported_is_read_back(campaign, error, has_record):
    variables, rows = campaign
    failed = rows[0] | {"mass": "", "sag": ""}
    table = [list(failed), *(list(row.values()) for row in [*rows, failed])]
    if has_record:
        ends = [["status", "error", "id"], *[["ok", "", 1]] * len(rows), ["failed", error, 2]]
        starts = [["run", "generation"], *[[1, 1]] * (len(rows) + 1)]
        table = [start + row + end for start, row, end in zip(starts, table, ends, strict=True)]
    *found, last = read(format_csv(table), variables).rows
    assert [(row.design | row.values, row.error) for row in found] == [(row, None) for row in rows]
    assert (last.design, last.values) == ({"metal": failed["metal"], "width": failed["width"]}, {})
    if has_record:
        assert last.error == (error.replace("\0", "\u2400").strip() or "told as failed")


@given(campaigns(), st.sampled_from(",;\t"), st.data())
def test_further_columns_and_comments_change_no_value(campaign, delimiter, data):
    variables, rows = campaign
    table = [list(rows[0]), *(list(row.values()) for row in rows)]
    for name in data.draw(st.lists(TEXTS, max_size=2)):
        place = data.draw(st.integers(0, len(table[0])))
        for row, cell in zip(table, [name, *(data.draw(TEXTS | NUMBERS) for _ in rows)], strict=True):
            row.insert(place, cell)
    lines = [delimiter.join(format_csv([[cell]])[:-1] for cell in row) + "\n" for row in table]
    for text in data.draw(st.lists(TEXTS, max_size=2)):
        comment = data.draw(st.sampled_from(["# ", "% "])) + re.sub("[\r\n]", " ", text)
        lines.insert(data.draw(st.integers(0, len(lines))), comment + "\n")
    with contextlib.suppress(InputError):
        assert cells("".join(lines), variables) == rows


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
@pytest.mark.parametrize("objectives", [["a"], ["a", "b"]])
def test_optunas_named_values_and_constraints(objectives):
    def objective(trial):
        x = trial.suggest_float("x", 0, 1)
        trial.set_constraint("g", x - 0.5)
        return [x * x, 1 - x][: len(objectives)]

    study = optuna.create_study(directions=["minimize"] * len(objectives))
    study.set_metric_names(objectives)
    for x in (0.25, 0.75):
        study.enqueue_trial({"x": x})
    study.optimize(objective, n_trials=2)

    def rows(*constraints):
        space = space_of(Problem(print, [Real("x", 0, 1)], objectives, constraints))
        data = study.trials_dataframe().to_csv().encode()
        return read_measurements(data, "t", space, len(objectives), has_ids=False).rows

    found = [(row.design["x"], row.values["a"], row.values["g"], row.error) for row in rows("g")]
    assert found == [(0.25, 0.0625, -0.25, None), (0.75, 0.5625, 0.25, None)]
    # A problem without that constraint cannot judge the rows, so Optuna's verdict holds, as it does for pisa assess.
    assert [bool(row.error) for row in rows()] == [False, True]


def test_hidden_rows_are_taken_with_a_note():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [list(FIRST), *[list(FIRST.values())] * 4]:
        book.active.append(row)
    for line in (3, 4, 9):
        book.active.row_dimensions[line].hidden = True
    book.save(file)
    (note,) = read(file.getvalue()).notes
    assert "took 4 rows; that includes lines 3-4, hidden in the workbook" in note
    assert "hidden" not in read(workbook(Data=[list(FIRST), list(FIRST.values())])).notes[0]


@pytest.mark.parametrize("choices", [[1, 0], [True, False], ["true", "false"], ["yes", "no"]])
def test_true_and_false_pick_their_choice_in_any_spelling(choices):
    space = space_with([Categorical("coated", choices)])
    for index, spellings in enumerate([(True, 1, "true", "TRUE", "yes"), (False, 0, "false", "FALSE", "no")]):
        assert [encode_design(space, cells_from_json(space, [cell]))[0] for cell in spellings] == [index] * 5
        table = "\n".join(map(str, ["coated", *spellings]))
        assert parse_designs(table.encode(), "t", space)[0].ravel().tolist() == [index] * 5


def test_true_is_no_choice_among_other_words():
    space = space_with([Categorical("coated", ["yes", "partly", "no"])])
    with pytest.raises(InputError, match="cannot be '1'"):
        encode_design(space, {"coated": 1})


def test_a_merged_cell_counts_in_each_row_and_a_struck_row_is_named():
    book, file = openpyxl.Workbook(), io.BytesIO()
    first, *others = FIRST.values()
    for row in [list(FIRST), [first, *others], [None, *others], [first, *others]]:
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.active["B4"].font = openpyxl.styles.Font(strike=True)
    book.save(file)
    rows, (note,), _ = read(file.getvalue())
    assert rows[1].design == rows[0].design == rows[2].design
    assert "that includes line 4, struck through in the workbook" in note

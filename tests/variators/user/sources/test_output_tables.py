"""Which row of a printed table is the last."""

import numpy as np
import pandas as pd
import pytest

from outputs import read_with_notes, refusal

HEADER = "iter cost risk\n"
FORTRAN = " iter       cost       risk\n    1 9.0000E+00 8.0000E+00\n"
FIXED = " iter    cost    risk\n    3   9.000   8.000\n"
FRAME = pd.DataFrame({"cost": np.linspace(9, 1.5, 100), "risk": np.linspace(9, -2, 100)})


@pytest.mark.parametrize(
    "text",
    [
        # Messages with as many words as there are columns
        HEADER + "1 9 8\nWriting restart file\n2 1.5 -2\nWriting restart file\n",
        HEADER + "1 9 8\n2 7 6\n\nWriting restart file\n\n3 5 4\n4 1.5 -2",
        HEADER + "0.1 9 8\n0.2 7 6\nWriting restart file\n0.3 1.5 -2",
        HEADER + "1 9 8\nSaved step 1\n2 1.5 -2\nSaved step 2",
        HEADER + "1 9 8\n" + HEADER + "Writing restart file\n2 1.5 -2",
        "t cost\n1 9\n5 1.5\nt risk\n1 9\n5 -2",
        # Fortran
        FORTRAN + "    2 1.5000E+00-2.0000E+00\n",
        "      cost       risk\n9.0000E+00 8.0000E+00\n1.5000E+00-2.0000E+00\n",
        FIXED + "    4********   2.500\n    5   1.500  -2.000\n",
        # pandas leaves out the middle, and gives the name of its index a line
        pytest.param(repr(FRAME), id="pandas"),
        pytest.param(repr(FRAME.rename_axis("iter")), id="named index"),
        # A short first row
        "iter cost risk step\n0 9 8\n1 1.5 -2 0.1", HEADER + "0 9\n1 1.5 -2", "iter,cost,risk\n0,9\n1,1.5,-2",
        # Boxes, and rules that set nothing apart
        "┏━━━━━━┳━━━━━━┓\n┃ cost ┃ risk ┃\n┡━━━━━━╇━━━━━━┩\n│ 9.0  │ 8.0  │\n│ 1.5  │ -2   │\n└──────┴──────┘",
        "┌──────┬─────┐\n│ cost │ 1.5 │\n│ risk │ -2  │\n└──────┴─────┘",
        "part cost risk\n----\na 9 8\n----\nb 7 6\n----\nc 1.5 -2\n----",
        HEADER + "1 9 8\n2 1.5 -2\n-----\nTime 16 s",
    ],
)  # fmt: skip
def test_the_last_row_is_read_without_a_word(text):
    assert read_with_notes(text) == ([1.5, -2], "")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "10 9 8\nWriting restart file\n20 1.5 -2", "may go on with the table, or be another"),
        (HEADER + "10 9 8\n20 9 8\nWriting restart file\n25 1.5 -2", "may go on with the table, or be another"),
        ("cost risk i\n9.1 8 1\n8.2 7 2\nWriting restart file\n1.5 -2 3", "may go on with the table, or be another"),
        (FIXED + "    4********   2.500\n", "cells that touch"),
        (FIXED + "    4****************\n", "cells that touch"),
        (FIXED + "    41234.5671234.567\n", "cells that touch"),
        (FIXED + " Writing restart file\n    4********   2.500\n", "cells that touch"),
        ("9.0 8.0\n1.5000E+00-2.0000E+00", "touch or have overflown"),
        ("9.0 8.0\n   1.500 ********", "touch or have overflown"),
        ("  cost risk\n1 9 8\n [ reached 'max' / getOption(\"max.print\") -- omitted 98 rows ]", "is shortened"),
        ('  cost risk\n1 9 8\n [ reached getOption("max.print") -- omitted 1 row ]', "is shortened"),
        pytest.param(FRAME.to_string(max_rows=1), "'...' is no number", id="pandas"),
        (HEADER + "1 9 8\n2 7 6\n-----\nfinal 1.5 -2", "may be a row, a total or a message"),
        (HEADER + "1 9 8\n2 7 6\n-----\nTotal 16 14", "may be a row, a total or a message"),
        ("│ cost │ 1.5 │ kg │\n│ risk │ -2 │ % │", "have it printed as 'cost = 1.5', or give a pattern"),
        ("      cost  risk\npart            \na      1.5  -2.0", "have it printed as 'cost = 1.5', or give a pattern"),
    ],
)
def test_a_last_row_in_doubt_is_a_failure(text, message):
    assert message in refusal(text)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (HEADER + "0 9 9\n1 1.5 -2\n\nTotals\n7 7 7", "taken for another table (standard output, line 6: 7 7 7)"),
        ("cost risk\n" + "9 9\nslow\n" * 50 + "1.5 -2\nother columns\n" + "7 7\n" * 50, "taken for another table"),
        ("cost risk\n" + "9 9\n\n" * 50 + "1.5 -2\n\nTotals\n" + "7 7\n\n" * 50, "taken for another table"),
        ("part cost risk\nwing 1 -1\ntail 0.5 -1\n-----\nTotal 1.5 -2", "below a ruled line, as a total does"),
        ("cost risk\n9 8\n1.5 -2\n-----\nTotal 16 14", "'Total 16 14', below the ruled line"),
        (HEADER + "1 9 8\n2 1.5 -2\n-----\n\nfinal result 7 6", "'final result 7 6', below the ruled line"),
        (HEADER + "1 9 8\n2 1.5 -2\n...", "the dots below"),
        ("cost = 1.5\nrisk = -2\ni cost a b\n1 2 3 4\nTotal 5 6 7", "line 5: Total 5 6 7"),
    ],
    ids=lambda value: value[-30:],
)
def test_numbers_that_are_passed_over_earn_a_note(text, note):
    values, notes = read_with_notes(text)
    assert values == [1.5, -2]
    assert note in notes


@pytest.mark.parametrize("last_line", ["21.12.2026", "2026-12-21", "1.10.2", "**********"])
def test_a_date_or_version_after_bare_numbers_is_no_garbled_row(last_line):
    assert read_with_notes(f"1.5 -2\n{last_line}") == ([1.5, -2], "")


@pytest.mark.parametrize("row", ["remeshing ...  2 1.5 -2", "WARNING 2 1.5 -2"])
def test_a_row_behind_a_message_is_not_passed_over(row):
    assert "'cost' cannot be read" in refusal(f"{HEADER}1 9 8\n{row}\n")
    assert read_with_notes(f"{HEADER}1 9 8\n{row}\n3 1 1\n")[0] == read_with_notes(f"{HEADER}1 1 1\n")[0]


@pytest.mark.parametrize("last", ["cost-2000.00", "cost123456789.00"])
def test_a_number_that_touches_its_label_does_not_leave_the_earlier_value(last):
    assert "its number touches the label" in refusal(f"risk 1\ncost -200.00\n{last}\n")


def test_a_summary_whose_first_number_happens_to_count_on_is_no_row():
    assert read_with_notes("risk = 1\niter cost\n1 5.0\n2 4.0\nelapsed 3 0.2\n")[0] == read_with_notes("4 1")[0]

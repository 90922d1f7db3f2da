"""Read a value where the user says that it is: `after` a text, or in a `row`.

docs/reference/reading-output.md states the rules.
"""

import itertools
import re
from collections.abc import Sequence

from pisa_protocol.errors import quote
from pisa_protocol.inputs.numerals import is_number

from .found import VARYING, Found, Name, Output, Wanted, as_setting
from .json_objects import JsonValues
from .patterns import matched_numbers
from .series import every_reading
from .tables.named_rows import header_line_above, in_named_rows
from .tables.rows import RULE_MARKS

#: A text for `after` is sought in this many lines above a reading, and this many of those found are tried.
_LINES_SEARCHED, _TEXTS_TRIED = 200, 8
_LONGEST_TEXT = 60
_MOST_WORDS_OF_A_HEADING = 8
#: More headings than this that differ only in a number are taken for the steps of a log.
_MOST_SECTIONS = 9
_TITLE = re.compile(rf"[\s\[<{RULE_MARKS}]*+([^\W\d][^\s\]>:=*|]*+(?: [\w(][^\s\]>:=*|]*+)*+)")


def marks_of(output: Output, text: str) -> list[int]:
    """Return where `text` occurs as whole words, once for each line. Another letter case counts only in its absence."""
    words = list(map(re.escape, text.split()))
    words[0] += rf"(?<!\w{words[0]})" * text[0].isalnum()  # A search is fastest if plain text comes first.
    pattern = r"[ \t]+".join(words) + r"(?!\w|\.\d)" * text[-1].isalnum()
    marks = [match.start() for match in re.finditer(pattern + ".*", output.text)]
    return marks or [match.start() for match in re.finditer(pattern + ".*", output.text, re.I)]


def series_of(output: Output, wanted: Wanted, all_names: Sequence[Name]) -> list[Found]:
    """Return all readings at the wanted place, in the order of the output."""
    if not wanted.after:
        return _every(output, wanted, all_names)
    marks = marks_of(output, wanted.after)
    ends = [output.line_span(mark)[0] for mark in marks[1:]]
    sections = zip(marks, [*ends, len(output.text)], strict=False)
    return [found for mark, end in sections for found in _in_section(output, mark, end, wanted, all_names)]


def one_reading(output: Output, wanted: Wanted, all_names: Sequence[Name], notes: dict[str, str]) -> list[Found]:
    """Return the reading that counts for a value without a `take`, or none."""
    if not wanted.after:
        series = _every(output, wanted, all_names)
        last = series[-1:]
        for other in [found for found in series[:-1] if repr(found.value) != repr(last[0].value)][-1:]:
            lines = ""
            for found, otherwise in ((other, "after, take or a pattern"), (last[0], 'take = "last"')):
                setting = setting_for(output, found, wanted) or otherwise
                lines += f"\n  {output.cite(found.position)}\n    to take this, set {setting}"
            notes[f"reading {wanted.name}"] = f"'{wanted.name}' was read from the last row of this name:{lines}"
        for found in last:
            if (later := _later_table(output, found)) is not None:
                notes[f"later table {wanted.name}"] = (
                    f"'{wanted.name}' was read from {output.cite(found.position)}\n  the table comes again in line"
                    f" {output.line_number(later)}, but has no such row there; if only the last table counts, set after"
                )
        return last
    marks = marks_of(output, wanted.after)
    if not marks:
        return []
    series = _in_section(output, marks[-1], len(output.text), wanted, all_names)
    chosen = _nearest(series, wanted)
    if chosen and (remark := _doubt(output, marks, series, chosen[0], wanted)):
        notes[f"reading {wanted.name}"] = f"'{wanted.name}' was read from {output.cite(chosen[0].position)}\n  {remark}"
    return [found._replace(passed_over="") for found in chosen]


def _later_table(output: Output, found: Found) -> int | None:
    """Return where the header above a row comes again below it, or None."""
    header, start = header_line_above(output, found.position), output.next_line_start(found.position)
    again = re.compile(rf"^{re.escape(header)}$", re.M).search(output.text, start) if header else None
    return again.start() if again else None


def _every(output: Output, wanted: Wanted, all_names: Sequence[Name]) -> list[Found]:
    if wanted.pattern:
        return matched_numbers(output, wanted.pattern, only_the_last=False)
    if wanted.row is not None:
        return list(in_named_rows(output, wanted.row, wanted.column or wanted.label))
    return every_reading(output, JsonValues(output), wanted.label, all_names)


def _in_section(output: Output, mark: int, end: int, wanted: Wanted, all_names: Sequence[Name]) -> list[Found]:
    """Return the readings from `mark` to `end`. If a table comes first, only that table counts."""
    start = output.line_span(mark)[0]
    series = [
        found._replace(position=start + found.position)
        for found in _every(output.part(start, end), wanted, all_names)
        if start + found.position >= (start if found.is_in_table else mark)
    ]
    series = _marked_past_a_sibling(output, mark, series)
    if not series or not series[0].is_in_table:
        return [found for found in series if not found.is_in_table]
    if wanted.row is not None:
        return _in_one_paragraph(output, series)
    # A further page has no title, or the same one. A fault has none either, and belongs to the rows before it.
    title = next((found.title[:1] for found in series if not found.fault), ())
    return list(itertools.takewhile(lambda found: found.is_in_table and found.title[:1] in ((), title), series))


def _marked_past_a_sibling(output: Output, mark: int, series: list[Found]) -> list[Found]:
    """Remark on the readings below a heading that differs from the mark's line in one word, as Case B does from A."""
    words = output.whole_line(mark).split()
    if not series or len(words) > _MOST_WORDS_OF_A_HEADING:
        return series
    forms = [
        r"[ \t]++".join(
            [*map(re.escape, words[:at]), rf"(?!{re.escape(word)}\s)\S++", *map(re.escape, words[at + 1 :])]
        )
        for at, word in enumerate(words)
        if any(map(str.isalpha, "".join(words[:at] + words[at + 1 :])))
    ]
    start, end = output.line_span(mark)[1], output.line_span(series[-1].position)[0]
    sibling = forms and re.compile(rf"\n[ \t]*+({'|'.join(forms)})[ \t]*+$", re.M).search(output.text, start, end)
    if not sibling:
        return series
    remark = f"that is past the heading {quote(sibling[1])}, so it may belong to another section"
    return [own._replace(passed_over=remark) if own.position > sibling.start() else own for own in series]


def _in_one_paragraph(output: Output, series: list[Found]) -> list[Found]:
    blank = re.compile(r"\n[ \t]*\n").search(output.text, series[0].position)
    return [found for found in series if not blank or found.position <= blank.start()]


def _nearest(series: list[Found], wanted: Wanted) -> list[Found]:
    """Return the first reading, or the last row if they are a table's column."""
    is_a_column = wanted.row is None and any(found.is_in_table for found in series[:1])
    return series[-1:] if is_a_column else series[:1]


def _doubt(output: Output, marks: list[int], series: list[Found], chosen: Found, wanted: Wanted) -> str:
    """Return what else the user may have meant, or "" if nothing."""
    assert wanted.after
    words = [re.findall(r"[^\W\d]+", VARYING.sub("", output.whole_line(mark))) for mark in (marks[0], marks[-1])]
    if words[0] != words[1] and marks[-1] < output.line_span(chosen.position)[0]:
        lines = " and ".join(quote(output.line_at(mark)) for mark in (marks[0], marks[-1]))
        return (
            f"{quote(wanted.after)} stands in {lines}, and the last counts; to choose one, put more of its line into"
            " the key after"
        )
    if chosen is series[0]:
        for later in [found for found in _in_one_paragraph(output, series) if repr(found.value) != repr(chosen.value)]:
            if (later.tag, later.headings) == (chosen.tag, chosen.headings) and not wanted.pattern:
                return f'it comes again in line {output.line_number(later.position)}; set take = "first" or "last"'
    if not (wanted.pattern or wanted.row or chosen.label):
        above = output.part(output.line_span(marks[-1])[0], output.line_span(chosen.position)[0])
        for longer in [found for found in _every(above, wanted, ()) if found.label and not found.is_in_table][:1]:
            return f"a longer label comes before it; for that, set {longer.setting or 'key'}"
    return chosen.passed_over


def setting_for(output: Output, found: Found, wanted: Wanted) -> str:
    """Return an `after` or a `row` setting that takes exactly this reading, or "" if none is found."""
    start, end = output.line_span(found.position)
    own = re.findall(r"[^\W\d]\w*(?: [^\W\d]\w*)*", VARYING.sub(":", output.text[start : found.position][-200:]))
    above = (_as_a_title(line.text) for line in itertools.islice(output.lines_above(start), _LINES_SEARCHED))
    for text in itertools.islice(filter(None, itertools.chain(own[::-1], above)), _TEXTS_TRIED):
        # The last step of a log, such as `Step 250`, has another number for the next design.
        marks = marks_of(output, text) if output.text.count(text.rstrip(" 0123456789")) <= _MOST_SECTIONS else []
        if len(marks) == 1:
            nearest = _nearest(_in_section(output, marks[0], end, wanted, ()), wanted)
            if [own.position for own in nearest] == [found.position]:
                return as_setting("after", text)
    name = _TITLE.match(re.split(r"[,;\t]| [-+]?\.?\d", output.text[start:end])[0])
    if name and found.is_in_table and wanted.row is None:
        rows = list(in_named_rows(output, name[1], wanted.label))
        if [(own.position, own.value) for own in rows] == [(found.position, found.value)]:
            return as_setting("row", name[1])
    return ""


def _as_a_title(line: str) -> str:
    """Return the first words of a line that has no value, and so is likely to be the same for every design."""
    title = _TITLE.match(line)
    if not title or len(title[1]) > _LONGEST_TEXT or VARYING.search(title[1]) or re.search(r"\d\.\d", title[1]):
        return ""
    return "" if any(map(is_number, re.split(r"[\s=:,;|]+", line[title.end() :]))) else title[1]

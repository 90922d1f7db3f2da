"""Read numbers after a label: `gain = 1.2e1 dB`, `gain: 12`, a line that is just `gain 12`, or the line below."""

import math
import re
from collections.abc import Iterator, Sequence

from pisa_protocol.inputs.numerals import is_number

from .found import VARYING, Fit, Found, Name, Output, as_key, lowered, shape_of, unit_in
from .stages import Stage, last_stage_word, stage_of, without_stages
from .tables.rows import BARS, RULE_MARKS
from .values import NO_REAL_NUMBER, value_of

#: This many characters count on either side of a name. Every repeat is bounded, so that the time stays linear.
_WIDTH = 200
_HEADING_REACH = 10_000  # characters before a line in which its headings are looked for
_SUFFIX = r"""["']?(?:[ \t]{0,80}+(?:\[[^\]\n]{0,20}+\]|\([^)\n]{0,20}+\)))?"""
_SIGN = r"[ \t.]{0,200}+(?::=|=>|->|=(?!=)|:(?!:))"
_BESIDE = (
    # Dot leaders may touch only a number that cannot have lost its point to them.
    rf"(?:(?:(?: ?\.){{2,100}}(?= ))?[ \t,;{BARS}]{{1,200}}+(?!\.\.)| ?\.{{2,100}}+(?=[-+]|\d{{1,40}}+\.\d))"
    r"(?=[-+\u2212.\d*\[\"']|(?i:nan|inf|np\.|array|tensor))"
    r"(?P<beside>[^\s,;|=:]{1,40}+(?:[,:]\d{1,40}+){0,2}+(?: ?[^\s\d,;|\u2500-\u257f=:][^\s=:]{0,12}+)?"
    r"(?: {0,9}+(?:[-=]{1,2}>|\u2192).{1,40}+)?)"
    r"(?: ?(?:\u00b1|\+/?-).{1,40}+|(?<=[(\w])[=:]\S{0,12}\))?"
    rf"[ \t,;{BARS}]{{0,200}}+$"
)
#: A number that fills its field touches the label. It is longer than the number in a name such as v1.2.
_TOUCHING = r"(?P<touching>(?=\S{6})[-+]?\d{1,40}+\.\d{1,40}+(?:[eEdD][-+]?\d{1,4})?)[ \t]{0,200}+$"
_UNREAL = rf"[ \t]{{1,200}}+(?P<unreal>{NO_REAL_NUMBER})[ \t]{{0,200}}+$"
_ELEMENT_OF_R = r"(?P<listed>\n) {0,9}+\[1\] "
_LINE_BELOW = re.compile(r"\s{1,200}+(.{0,200})(\n[ \t]*[-+.\d][-+.\deE]*[ \t]*$)?", re.M)

# The next patterns match what may stand before a label in its line.
_LEADING_MARKS = rf"""[\s{BARS}"'{{]*"""
_FIELD = r"[^=:]++[=:]\s*+[-+\u2212]?[\d.][^\s,;=:]*+(?:,\d+)?(?: [^\s,;=:]{1,12}(?=[,;]))?[\s,;|]++"
_OTHER_FIELDS = re.compile(rf"(?:{_FIELD})*{_LEADING_MARKS}")
_IN_A_WORD = r"""[^\s,;:=|{}\[\]()<>"']"""
#: This matches a label's words in reversed text. Each word starts with a letter, or is like 2nd or 3D.
_WORDS_BACKWARDS = re.compile(rf"(?:[ \xa0](?:{_IN_A_WORD}*[^\W\d_]|(?:ts|dn|dr|ht|D)\d+)(?!{_IN_A_WORD}))*")
#: This matches the 7 of `step 7`, which changes within a log, but not the 2 of `L2 error`.
_COUNT = re.compile(r"\d(?<!\w\d)\d*")
#: These words belong to the number before them, not to the label: `after 12 iterations mass = 1`, `0.2 s mass = 1`.
_WHAT_IS_COUNTED = re.compile(r"\A(?:(?:iteration|step|cycle|epoch|generation)s?|m?s) ")
_COUNTER = re.compile(r"\s*([^\W\d]+ +\d+) +")
#: A line of words, which neither assigns a value nor ends in one.
_NO_VALUE = r"(?!.*(?:[=:] *+[-+.\d]|[ .][-+]?\d*+\.\d))[^\W\d].*+"
#: These headings need no indent below them: `[limits]`, `== Tail ==`, `Tail:`, one word or two, and any words that are
#: framed, underlined, or the start of a paragraph.
_TITLE = re.compile(
    rf"^ *+(?:\[[^\]\n]++\]|[-=*#<>~]++ *+{_NO_VALUE}|[^\W\d][\w ]*+:|{_NO_VALUE}(?=\n *+[{RULE_MARKS}]{{3}})"
    r"|[^\W\d]++(?: [^\W\d]++)?) *$|(?<=\n\n) *+[^\W\d][^\d\n=:]*+$",
    re.M,
)
_DIGIT_IN_A_WORD = re.compile(r"\d(?<=[^\W\d]\d)")


def _pattern_of(name: Name) -> str:
    what_follows = rf"(?P<sign>{_SIGN})|{_BESIDE}|{_TOUCHING}|{_UNREAL}|{_ELEMENT_OF_R}"
    return rf"{name.as_pattern()}(?=(?P<suffix>{_SUFFIX})(?:{what_follows}))"


def _before(text: str, position: int) -> str:
    return text[position - _WIDTH if position > _WIDTH else 0 : position].rpartition("\n")[2]


def every_labelled(output: Output, name: Name, all_names: Sequence[Name]) -> Iterator[Found]:
    """Yield all readings from the end, without headings. Labels that differ only in a count are analysed once."""
    kinds: dict[tuple[str, str], Found] = {}
    for match in output.matches(_pattern_of(name), name):
        before = _before(output.text, match.start())
        if found := _value_after(output.text, match, before):
            words = _COUNT.sub("0", before), match["suffix"]
            if words not in kinds:
                kinds[words] = _with_label(found._replace(unit=""), output.text, match, before, all_names)
            kind, unit = kinds[words], found.unit or kinds[words].unit
            yield found._replace(
                unit=unit, fit=kind.fit, label=kind.label, stage=kind.stage, tag=kind.tag, setting=kind.setting
            )


def labelled(output: Output, name: Name, all_names: Sequence[Name], start: int = 0) -> Iterator[Found]:
    """Yield readings from the end back to `start`. Of longer labels that differ only in a count, two are enough."""
    text = output.text
    seen_once: set[tuple[str, str]] = set()
    seen: set[tuple[str | bytes, str]] = set()
    for match in output.matches(_pattern_of(name), name, start):
        position = match.start()
        before = _before(text, position)
        shape = shape_of(before), match["suffix"]
        # The shape is quick to make, but does not tell L1 from L2.
        if shape in seen:
            continue
        words = _COUNT.sub("0", before), match["suffix"]
        if words in seen:
            if not _DIGIT_IN_A_WORD.search(before):
                seen.add(shape)
        elif found := _value_after(text, match, before):
            found = _with_label(found, text, match, before, all_names)
            if found.fit is not Fit.WHOLE:
                (seen if words in seen_once else seen_once).add(words)
            yield found._replace(headings=headings_above(output, position))


def _value_after(text: str, match: re.Match[str], before: str) -> Found | None:
    if match["beside"]:
        starts_line = not before.strip(f" \t{BARS}\"'")
        if not starts_line or _starts_a_matrix(text, match, before):
            return None
        found = value_of(text[slice(*match.span("beside"))], match.start())
        return None if found.is_doubtful else found
    if match["unreal"]:
        return None if before.strip() else Found(None, match.start(), fault=f"{match['unreal']} is no real number")
    if match["touching"]:
        fault = "its number touches the label; have it printed in a wider field, or give a pattern"
        return None if before.strip() else Found(None, match.start(), fault=fault)
    if match["listed"]:
        below = _LINE_BELOW.match(text, match.start("listed"))
        return value_of(below[1], match.start()) if below and (before + match[0]).startswith("$") else None
    end = match.end("sign")
    words, _, further = text[end : end + 2 * _WIDTH].lstrip(" \t").partition("\n")
    if words.rstrip(" ").endswith((",", "\t")):  # a Fortran namelist, or FreeFEM's array, goes on in the next line
        words += further.partition("\n")[0]
    if words := words.strip():
        if " - " in before:  # in such a line, as Keras prints it, a dash ends a field and is no range
            words = words.partition(" - ")[0]
        found = value_of(words, match.start())
        if found.value is not None and _has_an_exponent_above(text, match, before):
            return Found(None, match.start(), fault="it has an exponent in the line above; have it printed as a number")
        if re.match(r"[-+]?\d+,\d", words) and _has_decimal_points(text, end):
            return Found(None, match.start(), fault="it has a comma where other values have a point; give a pattern")
        return found
    # Octave and MATLAB print the value below its name. After a colon, anything but a number shows a heading.
    below = _LINE_BELOW.match(text, end)
    words = " ".join(below[0].split()) if below else ""
    found = value_of(words, match.start())
    is_one_word = below and len(below[1].split()) == 1
    if match["sign"].endswith(":") and (found.is_doubtful or not is_one_word):
        return None
    if found.value is not None and not is_one_word and below and not below[1].startswith("[1] "):
        return value_of("", match.start())._replace(fault="the line below is not one plain number; give a pattern")
    return found


def _line_above(text: str, match: re.Match[str], before: str) -> str:
    line_start = match.start() - len(before)
    return text[max(line_start - _WIDTH, 0) : line_start].removesuffix("\n").rpartition("\n")[2]


def _has_an_exponent_above(text: str, match: re.Match[str], before: str) -> bool:
    """Return whether the line above holds only an exponent of the value, as computer algebra systems print it."""
    exponent = re.fullmatch(r"( +)(?:- )?[\d/]+ *", _line_above(text, match, before))
    if not exponent or match["sign"] != " =":
        return False
    under_it = match.start() - len(before) + len(exponent[1])
    return under_it > match.end("sign") and bool(re.match(r"\w(?!\S)", text[under_it - 1 : under_it + 1]))


def _has_decimal_points(text: str, position: int) -> bool:
    """Return whether nearby values mostly have decimal points, in which case 24,22 may be two numbers."""
    marks = re.findall(r"[=:] *[-+]?\d++([.,])\d++(?![.,]\d)", text[max(position - _WIDTH, 0) : position + _WIDTH])
    return marks.count(".") > marks.count(",")  # A single point could be that of a version.


def _starts_a_matrix(text: str, match: re.Match[str], before: str) -> bool:
    """Return whether the line above has the same name further right and no number, as in a correlation matrix."""
    above = _line_above(text, match, before)
    words, name = above.split(), text[slice(*match.span())]
    return words[:1] == [name] and above.index(name) > len(before + name) and not any(map(is_number, words))


def headings_above(output: Output, position: int) -> str:
    """Return the words of the lines that this one is indented under (YAML), or else of the last title (INI)."""
    lines = output.text[max(position - _HEADING_REACH, 0) : position + 1].split("\n")
    headings, depth = [], math.inf
    for line in reversed(lines):
        if line.strip() and (indent := len(line) - len(line.lstrip())) < depth:
            is_a_heading = depth < math.inf and not re.search(r"[=:]\s*[-+.\d]", line)
            headings += [line] if is_a_heading else []
            depth = indent
    words = _words_in(" ".join(headings or _TITLE.findall("\n".join(lines[:-1]))[-1:]))
    is_a_summary = stage_of(last_stage_word(words)) is Stage.FINAL and not without_stages(words)
    return "" if is_a_summary else words


def _words_in(text: str) -> str:
    return " ".join(re.findall(r"\b[^\W\d]\w*", text))


def _with_label(found: Found, text: str, match: re.Match[str], before: str, all_names: Sequence[Name]) -> Found:
    words = _WORDS_BACKWARDS.match(before[::-1])
    lead = words[0][::-1] if words else ""
    if match["listed"]:  # R prints $mass, and $wing$mass
        before = lead = "" if before == "$" else before
    if before.removesuffix(lead)[-2:-1].isdigit():
        lead = _WHAT_IS_COUNTED.sub("", lead)
    name, suffix = text[slice(*match.span())], text[slice(*match.span("suffix"))]
    tag = before.removesuffix(lead)
    if suffix[:1] in "\"'" and suffix[:1] in tag:  # It is a closing quote, and not a prime.
        suffix = suffix[1:]
    label = lead + name + suffix
    # Where `best cost` is wanted as well as `cost`, they are two quantities.
    is_wanted = label != name and any(other.is_spelt(label) for other in all_names)
    further = (lead, suffix) if is_wanted else (without_stages(lead), without_stages(suffix))
    before_colon = re.match(r"[^\d=]*:", tag)
    stage = last_stage_word(lead + " " + suffix) or last_stage_word(before_colon[0] if before_colon else "")
    tag_words = [word for word in _words_in(tag).split() if not any(other.is_spelt(word) for other in all_names)]
    found = found._replace(
        # The start of a longer line was cut off, so its tag is not known.
        tag=without_stages(" ".join(tag_words)).strip() if len(before) < _WIDTH else "",
        unit=found.unit or unit_in(further[1]),
        stage=stage,
        counter=counter[1] if (counter := _COUNTER.fullmatch(tag)) else "",
    )
    if any(further):
        # In `final added mass` and `final Cd(r)`, it is another quantity that is final.
        is_of_the_name = lowered(lead).endswith(f"{stage} ") and not suffix.startswith("(") and not is_wanted
        stage = stage if is_of_the_name or stage_of(stage) is Stage.EARLY else ""
        return found._replace(fit=Fit.PART, label=lowered(name.join(further)), stage=stage, setting=as_key(label))
    fit = Fit.WHOLE if _OTHER_FIELDS.fullmatch(tag) and stage_of(stage) is not Stage.EARLY else Fit.TAGGED
    if label != name:
        return found._replace(fit=fit, setting=as_key(label))
    if _words_in(tag) and len(before) < _WIDTH and not (_COUNT.search(tag) or VARYING.search(tag)):
        return found._replace(fit=fit, setting=as_key(tag.lstrip() + name))
    if not match["sign"]:
        return found._replace(fit=fit)
    # The pattern takes a whole word, so that 1.0D+03 is not cut short and a last value of nan is not skipped.
    is_a_word = all(map(is_number, text[match.end("sign") : match.end("sign") + _WIDTH].split()[:1]))
    value = r"(\S+)" if is_a_word else r"([^\s,;)]+)"
    up_to_value = _as_pattern(before + text[match.start() : match.end("sign")])
    return found._replace(fit=fit, setting=rf"pattern = '^{up_to_value}\s*{value}'")


def _as_pattern(words: str) -> str:
    """Return a pattern that matches `words` in any run of the program, and fits in TOML's single quotes."""
    parts = re.split(r"((?<!\w)[-+]?\d[-+.\deE]*)", VARYING.sub("0", words))
    parts[::2] = [re.sub(r"(?:\\\s)+", r"\\s*", re.escape(part)).replace("'", ".") for part in parts[::2]]
    parts[1::2] = [r"\S+"] * (len(parts) // 2)
    return "".join(parts)

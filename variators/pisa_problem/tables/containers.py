"""Reads compressed files, workbooks and numpy arrays. Each kind is recognised by its first bytes."""

import importlib
import io
import math
import re
import warnings
import zlib
from typing import Any, NamedTuple

import numpy as np

from pisa_protocol import limits
from pisa_protocol.errors import InputError, describe
from pisa_protocol.inputs.numerals import is_number

_PACKERS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ\0": "lzma"}
_WORKBOOK, _OLD_WORKBOOK, _ARRAY = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x93NUMPY"
_PIECE_BYTES = 2**20
#: This matches the size limit of a text file, in which a cell takes about 20 bytes.
_MOST_CELLS = limits.DATA_FILE_BYTES // 20
#: These texts replace a formula that no spreadsheet has computed yet, and a formula that sums up its own column.
UNCOMPUTED, SUMMARY = "#UNCOMPUTED!", "#SUMMARY!"
_AGGREGATE = re.compile(r"=(?:SUBTOTAL\(.*|(?:SUM|AVERAGE|MEDIAN|MIN|MAX)\(\$?([A-Z]+)\$?\d+:\$?\1\$?\d+\))")
_ROW_TAG = re.compile(rb"<(?:\w+:)?row\b([^>]*)>")
_MERGED_RANGE = re.compile(rb"""<(?:\w+:)?mergeCell ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
Cells = list[list[str]]


class Grid(NamedTuple):
    rows: Cells
    #: The numbers of the rows that a spreadsheet does not show, counted from 1.
    hidden: frozenset[int] = frozenset()
    #: The number in the first cell that is shown in per cent, if there is one.
    in_per_cent: float | None = None
    #: The numbers of the rows in which a cell is struck through.
    struck: frozenset[int] = frozenset()


def _too_large(source: str) -> InputError:
    limit = limits.DATA_FILE_BYTES // 2**20
    return InputError(f"{source}: unpacked, it is larger than the limit of {limit} MiB; is it the right file?")


def unpacked(data: bytes, source: str) -> bytes:
    name = next((name for start, name in _PACKERS.items() if data.startswith(start)), None)
    if name is None or (name == "bz2" and not data[3:4].isdigit()):
        return data
    import lzma

    content = bytearray()
    try:
        with importlib.import_module(name).open(io.BytesIO(data)) as file:
            while piece := file.read(_PIECE_BYTES):
                content += piece
                if len(content) > limits.DATA_FILE_BYTES:
                    raise _too_large(source)
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"{source}: cannot be unpacked: {error}; copy it again") from None
    return bytes(content)


def is_text(data: bytes) -> bool:
    return not data.startswith((_WORKBOOK, _OLD_WORKBOOK, _ARRAY))


def cells_of(data: bytes, source: str) -> dict[str, Grid]:
    """Return the rows of each visible sheet of a workbook, by title. An array is one sheet with an empty title."""
    if data.startswith(_OLD_WORKBOOK):
        raise InputError(f"{source}: an old or an encrypted workbook; save it as .xlsx or CSV")
    if b"opendocument" in data[:100]:
        raise InputError(f"{source}: an OpenDocument file; save it as .xlsx or CSV")
    return _workbook_cells(data, source) if data.startswith(_WORKBOOK) else {"": Grid(_array_cells(data, source))}


def _array_cells(data: bytes, source: str) -> Cells:
    """Return the rows of a .npy file. A 3-D array holds a table for each run, and blank rows separate the tables."""
    file, formats = io.BytesIO(data), np.lib.format
    try:
        is_first_version = formats.read_magic(file) == (1, 0)
        shape, _, kind = (formats.read_array_header_1_0 if is_first_version else formats.read_array_header_2_0)(file)
        if kind.hasobject:
            raise InputError(f"{source}: holds Python objects, which are never loaded; save an array of numbers")
        if math.prod(shape) * kind.itemsize > len(data):
            raise ValueError("it is cut short")
        if data.startswith(_ARRAY, file.tell() + math.prod(shape) * kind.itemsize):
            raise InputError(
                f"{source}: holds several arrays; save one of the shape (runs, points, objectives), or a CSV"
            )
        array = np.load(io.BytesIO(data), allow_pickle=False)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{source}: a damaged array: {describe(error)}; save it again") from None
    if array.size > _MOST_CELLS:
        raise _too_large(source)
    if array.dtype.names and array.ndim == 1:
        return [list(array.dtype.names), *(list(map(_text, row)) for row in array.tolist())]
    if array.ndim not in (2, 3) or array.dtype.kind not in "fiub" or not array.size:
        raise InputError(
            f"{source}: expected numbers with a row per point, got {array.dtype} of the shape {array.shape}"
        )
    tables: list[list[list[float]]] = array.reshape(-1, *array.shape[-2:]).astype(np.float64).tolist()
    return [list(map(_text, row)) for table in tables for row in (*table, [])]


def _workbook_cells(data: bytes, source: str) -> dict[str, Grid]:
    import zipfile

    try:
        import openpyxl
    except ImportError:
        raise InputError(
            f"{source}: a workbook needs openpyxl; install it or pisa-moo[tables], or save as CSV"
        ) from None
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(entry.file_size for entry in archive.infolist()) > limits.DATA_FILE_BYTES:
            raise _too_large(source)
        # A library that computes no formulas sets this flag. XlsxWriter then stores 0 as the value of every formula.
        is_stale = "xl/workbook.xml" in archive.namelist() and b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns of styles and extensions that it does not know
            books = [openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)]
            return {
                values.title: _grid_of(values, formulas, source, is_stale)
                for values, formulas in zip(*(book.worksheets for book in books), strict=True)
                if values.sheet_state == "visible"
            }
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{source}: not a workbook that can be read: {describe(error)}; save it as CSV") from None


def _hidden_rows(xml: bytes) -> frozenset[int]:
    hidden, number = set(), 0
    for tag in _ROW_TAG.findall(xml):
        given = re.search(rb"""\sr=["'](\d+)""", tag)
        number = int(given[1]) if given else number + 1
        if re.search(rb"""\shidden=["'](?:1|true)""", tag):
            hidden.add(number)
    return frozenset(hidden)


def _fill_merged_cells(rows: Cells, xml: bytes) -> None:
    """Give each row the text of a cell that is merged down over it, since that is what a reader sees."""
    from openpyxl.utils import range_boundaries

    for span in _MERGED_RANGE.findall(xml):
        left, top, right, bottom = range_boundaries(span.decode())
        text = "".join(rows[top - 1][left - 1 : left]) if top <= len(rows) else ""
        # A row without a number belongs to the header, as the units below a merged heading do.
        for row in (row for row in rows[top:bottom] if left == right and text and any(map(is_number, row))):
            row += [""] * (left - len(row))
            row[left - 1] = text


def _grid_of(values: Any, formulas: Any, source: str, is_stale: bool) -> Grid:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs store wrong dimensions
    count, rows, in_per_cent, plain_columns = 0, Cells(), list[tuple[list[str], int]](), set[int]()
    struck = set()
    for row, written in zip(values.rows, formulas.rows, strict=True):
        count += len(row) + 1
        if count > _MOST_CELLS:
            raise _too_large(source)
        pairs = zip(row, written, strict=True)
        rows.append(
            [_result(cell, own, is_stale) if own.data_type == "f" else _text(cell.value) for cell, own in pairs]
        )
        if any(cell.value is not None and cell.font.strike for cell in row):
            struck.add(len(rows))
        for column, cell in enumerate(row):
            if cell.data_type == "n" and cell.value and rows[-1][column] == _text(cell.value):
                is_in_per_cent = "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format)
                in_per_cent.append((rows[-1], column)) if is_in_per_cent else plain_columns.add(column)
    # A cell that was typed as 91% holds 0.91. Beside a plain 55 that has two readings, so it is left as it is shown.
    for cells, column in in_per_cent:
        if column in plain_columns:
            cells[column] = f"{100 * float(cells[column]):.15g}%"
    shares = (float(cells[column]) for cells, column in in_per_cent if column not in plain_columns)
    # When openpyxl reads a workbook row by row, it keeps neither of these, so they are taken from the XML.
    with values._get_source() as file:
        xml = file.read()
    _fill_merged_cells(rows, xml)
    return Grid(rows, _hidden_rows(xml), next(shares, None), frozenset(struck))


def _result(cell: Any, formula: Any, is_stale: bool) -> str:
    if (found := _AGGREGATE.fullmatch(str(formula.value))) and found[1] in (None, formula.column_letter):
        return SUMMARY
    is_empty_text = cell.data_type == "str"
    is_unknown = (cell.value is None and not is_empty_text) or (is_stale and cell.value == 0)
    return UNCOMPUTED if is_unknown else _text(cell.value)


def _text(value: object) -> str:
    return "" if value is None else str(value).strip()

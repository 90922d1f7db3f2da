"""Tables that are not plain text: packed files, workbooks and numpy's arrays. Each is told by its first bytes."""

import importlib
import io
import math
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from pisa_protocol import limits
from pisa_protocol.errors import InputError, describe

_PACKERS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ\0": "lzma"}
_WORKBOOK, _OLD_WORKBOOK, _ARRAY = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x93NUMPY"
_PIECE_BYTES = 2**20
#: As text each takes about 20 bytes.
_MOST_CELLS = limits.DATA_FILE_BYTES // 20
Cells = list[list[str]]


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


def cells_of(data: bytes, source: str) -> Cells:
    """The rows of a workbook or an array."""
    if data.startswith(_OLD_WORKBOOK):
        raise InputError(f"{source}: an old or an encrypted workbook; save it as .xlsx or CSV")
    return _workbook_cells(data, source) if data.startswith(_WORKBOOK) else _array_cells(data, source)


def _array_cells(data: bytes, source: str) -> Cells:
    """A third dimension holds runs, which blank rows then part."""
    file, formats = io.BytesIO(data), np.lib.format
    try:
        is_first_version = formats.read_magic(file) == (1, 0)
        shape, _, kind = (formats.read_array_header_1_0 if is_first_version else formats.read_array_header_2_0)(file)
        if kind.hasobject:
            raise InputError(f"{source}: holds Python objects, which are never loaded; save an array of numbers")
        if math.prod(shape) * kind.itemsize > len(data):
            raise ValueError("it is cut short")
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


def _workbook_cells(data: bytes, source: str) -> Cells:
    import zipfile

    try:
        import openpyxl
    except ImportError:
        raise InputError(
            f"{source}: a workbook needs openpyxl; install it or pisa-moo[tables], or save as CSV"
        ) from None
    try:
        if sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist()) > limits.DATA_FILE_BYTES:
            raise _too_large(source)
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it does not know
            books = [openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)]
            sheets = {
                values.title: list(_sheet_rows(values, formulas, source))
                for values, formulas in zip(*(book.worksheets for book in books), strict=True)
                if values.sheet_state == "visible"
            }
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{source}: not a workbook that can be read: {describe(error)}; save it as CSV") from None
    filled = {title: rows for title, rows in sheets.items() if any(map(any, rows))}
    if len(filled) > 1:
        raise InputError(f"{source}: has the sheets {', '.join(filled)}; keep only one, or save it as CSV")
    return next(iter(filled.values()), [])


def _sheet_rows(values: Any, formulas: Any, source: str) -> Iterator[list[str]]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs store wrong ones
    count = 0
    for number, (row, written) in enumerate(zip(values.values, formulas.values, strict=True), 1):
        count += len(row) + 1
        if count > _MOST_CELLS:
            raise _too_large(source)
        is_unknown = [value is None and formula is not None for value, formula in zip(row, written, strict=True)]
        if any(is_unknown):
            raise InputError(
                f"{source}, line {number}, column {is_unknown.index(True) + 1}: a formula without a stored value;"
                " open the workbook and save it, or paste its values"
            )
        yield list(map(_text, row))


def _text(value: object) -> str:
    return "" if value is None else str(value).strip()

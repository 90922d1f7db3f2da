"""Reads a front file of any format, or a folder in which jMetal has written a file for each run."""

import re
from collections.abc import Sequence
from pathlib import Path

from pisa_problem.tables.containers import is_text, unpacked
from pisa_protocol import InputError, limits
from pisa_protocol.inputs.text import decode, decode_as_it_stands, read_bytes

from .found import FrontFile
from .moea_framework import is_result_file, parse_result_file
from .table import parse_fronts

_JMETAL_RUN = re.compile(r"FUN\.?([0-9]+)(\.[ct]sv)?")


def fronts_of(data: bytes, source: str, columns: Sequence[str] | None = None, our_dim: int = 0) -> FrontFile:
    data = unpacked(data, source)
    if is_text(data) and is_result_file(decode_as_it_stands(data, source)):
        return parse_result_file(decode(data, source), source)
    return parse_fronts(data, source, columns, our_dim)


def read_fronts(path: Path, columns: Sequence[str] | None = None, our_dim: int = 0) -> FrontFile:
    if not path.is_dir():
        return fronts_of(read_bytes(path, limits.DATA_FILE_BYTES), str(path), columns, our_dim)
    numbered = sorted((int(found[1]), file) for file in path.iterdir() if (found := _JMETAL_RUN.fullmatch(file.name)))
    if not numbered:
        raise InputError(f"{path} holds no result: there is no run.json, study.json or jMetal's FUN files in it")
    files = [read_fronts(file, columns) for _, file in numbered]
    if len({file.dim for file in files}) > 1:
        raise InputError(f"{path}: its FUN files differ in their numbers of objectives; keep those of one problem")
    reading = f"in {numbered[0][1].name}, {files[0].reading}"
    fronts = [front for file in files for front in file.fronts]
    return files[0]._replace(algorithms={"": fronts}, reading=reading, run_numbers={})

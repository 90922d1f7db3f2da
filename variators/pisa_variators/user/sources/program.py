"""A program as the evaluator: one evaluation in a fresh folder."""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pisa_protocol import InputError, Objective
from pisa_protocol.errors import describe_exit
from pisa_protocol.inputs.commands import programs_in, resolve_command
from pisa_protocol.inputs.documents import read_toml
from pisa_protocol.inputs.text import read_text
from pisa_variators.user.definition.layout import as_words
from pisa_variators.user.definition.problem import Problem

from .problem_file import ProblemFile
from .program_output import EvaluationError, parse_output, read_tail

_PLACEHOLDER = re.compile(r"(?<!\$)\{([^{}\n]+)\}")


class Program:
    """Runs the command for one design, and returns the numbers that it gives."""

    def __init__(self, entry: ProblemFile, home: Path) -> None:
        self._output = entry.output
        self._count = len(entry.objectives) + len(entry.constraints)
        self._copied = [home / name for name in entry.files]
        for path in self._copied:
            if not os.path.exists(path):
                raise InputError(f"files: {path} is missing")
        self._template = read_text(home / entry.template) if entry.template else None
        self._input = entry.input or (Path(entry.template).name if entry.template else None)
        local = [self._input, self._output, *(path.name for path in self._copied)]
        self._command = resolve_command(entry.command, home, "command", keep=[name for name in local if name])
        self.files = programs_in(self._command) + ([home / entry.template] if entry.template else [])
        self.files += [file for path in self._copied for file in (path, *path.rglob("*")) if file.is_file()]
        _refuse_misspelt([*self._command, self._template or ""], [variable.name for variable in entry.variables])

    def __call__(self, /, **design: Any) -> list[float]:
        values = {
            name: np.asarray(value, object).tolist() if isinstance(value, list | np.ndarray) else [value]
            for name, value in design.items()
        }
        line = as_words([value for group in values.values() for value in group]) + "\n"

        def fill(text: str) -> str:
            return _PLACEHOLDER.sub(lambda m: " ".join(map(str, values[m[1]])) if m[1] in values else m[0], text)

        command = []
        for word in self._command:
            whole = _PLACEHOLDER.fullmatch(word)
            command += list(map(str, values[whole[1]])) if whole and whole[1] in values else [fill(word)]
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as outer:
            folder = Path(outer, "evaluation")
            self._prepare(folder, line if self._template is None else fill(self._template))
            Path(outer, "stdin").write_text(line, encoding="utf-8")
            return self._run(command, folder)

    def _prepare(self, folder: Path, content: str) -> None:
        folder.mkdir()
        for path in self._copied:
            (shutil.copytree if path.is_dir() else shutil.copy)(path, folder / path.name)
        if self._output:
            (folder / self._output).unlink(missing_ok=True)
        if self._input:
            (folder / self._input).parent.mkdir(parents=True, exist_ok=True)
            (folder / self._input).write_text(content, encoding="utf-8")

    def _run(self, command: list[str], folder: Path) -> list[float]:
        # Files, not pipes: a process that the program leaves behind could hold a pipe open for ever.
        stdin, stdout, stderr = (folder.with_name(name) for name in ("stdin", "stdout", "stderr"))
        with stdin.open("rb") as source, stdout.open("wb") as out, stderr.open("wb") as err:
            status = subprocess.call(command, cwd=folder, stdin=source, stdout=out, stderr=err)
        try:
            if status:
                raise EvaluationError(f"{Path(command[0]).name} {describe_exit(status)}", status)
            if self._output and not (folder / self._output).is_file():
                raise EvaluationError(f"the program wrote no file {self._output}")
            return parse_output(read_tail(folder / self._output if self._output else stdout), self._count)
        except EvaluationError as error:
            said = read_tail(stderr).strip() or (read_tail(stdout).strip() if status or self._output else "")
            raise EvaluationError(f"{error}: {said[-500:]}" if said else str(error), status) from None


def _refuse_misspelt(texts: Sequence[str], names: list[str]) -> None:
    """Braces belong to many languages, so only a near miss of a variable that is filled in nowhere is refused."""
    import difflib

    words = {word for text in texts for word in _PLACEHOLDER.findall(text)}
    unused = {name.lower(): name for name in names if name not in words}
    for word in sorted(words - set(names)):
        if nearest := difflib.get_close_matches(word.strip().lower()[:100], unused, n=1, cutoff=0.75):
            raise InputError(f"the placeholder {{{word}}} names no variable; did you mean {{{unused[nearest[0]]}}}?")


def load_program_problem(path: Path) -> Problem:
    entry = read_toml(path, ProblemFile)
    try:
        program = Program(entry, path.parent)
        return Problem(
            program,
            [variable.build() for variable in entry.variables],
            [
                Objective(o.name, "maximize" if o.goal.startswith("max") else "minimize", o.bound)
                for o in entry.objectives
            ],
            [constraint.name for constraint in entry.constraints],
            noisy=entry.noisy,
            timeout=entry.timeout,
            retries=entry.retries,
            files=program.files,
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None

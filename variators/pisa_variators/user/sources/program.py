"""A program as the evaluator: one evaluation in a fresh folder."""

import os
import shlex
import shutil
import subprocess
import tempfile
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pisa_protocol import InputError
from pisa_protocol.arrays import Floats
from pisa_protocol.errors import describe, describe_exit
from pisa_protocol.inputs.commands import programs_in
from pisa_protocol.inputs.documents import read_toml
from pisa_protocol.inputs.text import composed, folded, read_text
from pisa_protocol.journal.table import as_words
from pisa_variators.user.definition.layout import Layout
from pisa_variators.user.definition.problem import Problem, check_names
from pisa_variators.user.sources.outputs.excerpts import excerpt
from pisa_variators.user.sources.outputs.found import Name, Output
from pisa_variators.user.sources.outputs.patterns import compile_pattern
from pisa_variators.user.sources.outputs.reading import MissingError, Wanted, read_values

from .placeholders import Placeholders, Values
from .problem_file import ProblemFile
from .program_commands import resolve_commands
from .simulator import STDERR, STDOUT, WORKING_FOLDER, EvaluationError, Observations, Simulator

MOST_SHOWN_LINES = 60


class _Template(NamedTuple):
    text: str
    mode: int

    @classmethod
    def read(cls, path: Path) -> "_Template":
        return cls(read_text(path), path.stat().st_mode & 0o111 | 0o644)


class Program(Simulator):
    """Runs the commands for one design, and returns the numbers that they give."""

    def __init__(self, entry: ProblemFile, layout: Layout, home: Path) -> None:
        self._entry, self.keep = entry, entry.keep
        self._copied = [home / name for name in entry.files]
        for path in self._copied:
            if not os.path.exists(path):
                raise InputError(f"files: {path} is missing")
        originals = [home / template.file for template in entry.template]
        self._templates = dict(zip(entry.input_names(), map(_Template.read, originals), strict=True))
        self._line_file = None if entry.template else entry.input
        self._stdin = read_text(home / entry.stdin) if entry.stdin else None
        texts = [word for command in entry.command for word in command] + list(map(str, entry.env.values()))
        texts += [self._stdin or "", *(template.text for template in self._templates.values())]
        self._placeholders = Placeholders(layout, texts)
        local = [*self._templates, *entry.output_names(), *(path.name for path in self._copied)]
        local += [self._line_file] if self._line_file else []
        self._commands = resolve_commands(entry.command, home, local, self._placeholders.holds_one)
        self._wanted = _wanted_by_file(entry, [part.variable.name for part in layout.parts])
        self.warnings = self._warn_of_unused(len(layout.parts))
        self.files = [file for command in self._commands for file in programs_in(command)] + originals
        self.files += [home / entry.stdin] if entry.stdin else []
        self.files += [file for path in self._copied for file in (path, *path.rglob("*")) if file.is_file()]

    def _warn_of_unused(self, variable_count: int) -> list[str]:
        unused = self._placeholders.unused
        uses_placeholders = self._templates or self._stdin is not None or len(unused) < variable_count
        if not uses_placeholders or self._line_file:
            return []
        unless = "" if self._stdin is not None else ", unless it reads the line of values on its standard input"
        return [
            f"the variable '{name}' is in no template or command, so it does not reach the program{unless};"
            f" write {{{name}}} where it belongs"
            for name in unused
        ]

    def as_written(self, designs: Floats) -> Floats:
        return self._placeholders.as_written(designs)

    def __call__(self, /, **design: Any) -> list[float]:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as parent:
            return self.run(design, Path(parent, "design"), Observations())

    def run(self, design: Mapping[str, Any], folder: Path, seen: Observations) -> list[float]:
        values = {composed(name): _as_list(value) for name, value in design.items()}
        self._write_inputs(values, folder, seen)
        try:
            seconds = self._execute(values, folder, seen)
            return self._read(folder, seconds, seen)
        except EvaluationError as error:
            streams = [Output.read(folder / name, name) for name in (STDOUT, STDERR) if (folder / name).exists()]
            if isinstance(error, MissingError):
                lines = excerpt([error.output, *streams] if error.output else streams, error.labels)
            else:
                lines = excerpt(streams)
            raise EvaluationError(f"{error}{':' if lines else ''}{lines}", error.status) from None

    def _write_inputs(self, values: Values, folder: Path, seen: Observations) -> None:
        working = folder / WORKING_FOLDER
        working.mkdir(parents=True)
        for path in self._copied:
            copy = shutil.copytree if path.is_dir() else shutil.copy
            copy(path, working / path.name)
        for name in self._entry.output_names():
            (working / name).unlink(missing_ok=True)
        line = as_words([value for group in values.values() for value in group]) + "\n"
        inputs = {self._line_file: _Template(line, 0o644)} if self._line_file else {}
        for name, (text, mode) in self._templates.items():
            inputs[name] = _Template(self._placeholders.fill(text, values, narrow=True), mode)
        for name, (text, mode) in inputs.items():
            (working / name).parent.mkdir(parents=True, exist_ok=True)
            (working / name).unlink(missing_ok=True)
            (working / name).write_text(text, encoding="utf-8")
            (working / name).chmod(mode)
            _tell(seen, f"Input file {name}", text, self._templates.get(name, inputs[name]).text)
        stdin = line if self._stdin is None else self._placeholders.fill(self._stdin, values, narrow=True)
        (folder / "stdin").write_text(stdin, encoding="utf-8")
        _tell(seen, "Standard input", stdin, self._stdin or "")

    def _execute(self, values: Values, folder: Path, seen: Observations) -> float:
        """Returns the wall time of the last command."""
        settings = {key: self._placeholders.fill(str(value), values) for key, value in self._entry.env.items()}
        _tell(seen, "Environment", "\n".join(f"{key}={value}" for key, value in settings.items()))
        environment = os.environ | settings if settings else None
        seconds = 0.0
        for words in self._commands:
            command = self._placeholders.fill_arguments(words, values) or [""]
            _tell(seen, "Command", shlex.join(command))
            # Files, not pipes: a process that the program leaves behind could hold a pipe open for ever.
            with (
                (folder / "stdin").open("rb") as stdin,
                (folder / STDOUT).open("ab") as stdout,
                (folder / STDERR).open("ab") as stderr,
            ):
                started = time.perf_counter()
                try:
                    status = subprocess.call(
                        command, cwd=folder / WORKING_FOLDER, env=environment, stdin=stdin, stdout=stdout, stderr=stderr
                    )
                except (FileNotFoundError, PermissionError) as error:
                    raise EvaluationError(f"the command cannot be started: {describe(error)}") from None
                seconds = time.perf_counter() - started
            if status:
                raise EvaluationError(f"{Path(command[0]).name} {describe_exit(status)}", status)
        return seconds

    def _read(self, folder: Path, seconds: float, seen: Observations) -> list[float]:
        values = {entry.name: seconds for entry in self._entry.wanted() if entry.wall_time}
        if seen.steps is not None:
            seen.steps += ["Read", *(f"  {name} = {seconds!r}  from the last command's wall time" for name in values)]
        for file, wanted in self._wanted.items():
            path = folder / WORKING_FOLDER / file if file else folder / STDOUT
            if not path.is_file():
                raise EvaluationError(f"the program wrote no file {file}")
            output = Output.read(path, file or "standard output")
            try:
                values |= read_values(output, wanted, self._entry.read, seen)
            except MissingError as error:
                error.output = output if file else None
                raise
        return [values[entry.name] for entry in self._entry.wanted()]


def _as_list(value: Any) -> list[Any]:
    if isinstance(value, np.ndarray):
        return list(value.tolist())
    return value if isinstance(value, list) else [value]


def _tell(seen: Observations, title: str, text: str, template: str = "") -> None:
    """Of a long text, only the lines that were filled in."""
    if seen.steps is None or not text:
        return
    lines = text.removesuffix("\n").split("\n")
    if len(lines) > MOST_SHOWN_LINES:
        unchanged = set(template.split("\n"))
        title += f" ({len(lines)} lines, of which these were filled in)"
        lines = [f"{number}: {line}" for number, line in enumerate(lines, 1) if line not in unchanged]
    seen.steps += [title, *(f"  {line}" for line in lines)]


def _wanted_by_file(entry: ProblemFile, variable_names: Sequence[str]) -> dict[str | None, list[Wanted]]:
    """None stands for standard output."""
    read = [output for output in entry.wanted() if not output.wall_time]
    spellings = Counter(map(folded, {*variable_names, *(output.key or output.name for output in read)}))
    by_file: dict[str | None, list[Wanted]] = {}
    for output in read:
        label = output.key or output.name
        pattern = None if output.pattern is None else compile_pattern(composed(output.pattern))
        name = Name.of(label, match_case=spellings[folded(label)] > 1)
        wanted = Wanted(output.name, name, pattern, is_plain=not output.key and not pattern)
        by_file.setdefault(output.file or entry.output, []).append(wanted)
    return by_file


def load_program_problem(path: Path) -> Problem:
    entry = read_toml(path, ProblemFile)
    if not entry.command:
        raise InputError(f"{path}: command: is missing; add it, or for an experiment use pisa ask")
    try:
        variables = [variable.build() for variable in entry.variables]
        check_names([named.name for named in entry.variables] + [output.name for output in entry.wanted()])
        program = Program(entry, Layout(variables), path.parent)
        return Problem(
            program,
            variables,
            [objective.build() for objective in entry.objectives],
            [constraint.build() for constraint in entry.constraints],
            outputs=[output.name for output in entry.outputs],
            noisy=entry.noisy,
            timeout=entry.timeout,
            retries=entry.retries,
            files=program.files,
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None

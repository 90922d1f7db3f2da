"""Evaluate a design by running the user's program in a fresh working folder."""

import contextlib
import dataclasses
import filecmp
import os
import re
import shlex
import tempfile
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pisa_problem.definition.columns import as_words
from pisa_problem.definition.problem import Problem, returned_values, space_of
from pisa_problem.origin.inputs import Inputs
from pisa_problem.origin.named_files import files_used_by, modules_on_the_path, named_files, names_in, on_the_class_path
from pisa_problem.origin.origin import hashed
from pisa_protocol import InputError
from pisa_protocol.arrays import Floats
from pisa_protocol.components.objectives import Response
from pisa_protocol.errors import quote
from pisa_protocol.inputs.commands import is_script, programs_in
from pisa_protocol.inputs.documents import read_toml
from pisa_protocol.inputs.text import composed, folded
from pisa_protocol.inputs.user_files import with_imported_files
from pisa_variators.user.sources.outputs.choice import AmbiguousError
from pisa_variators.user.sources.outputs.excerpts import excerpt
from pisa_variators.user.sources.outputs.files import OutputFile
from pisa_variators.user.sources.outputs.found import Name, Output, Wanted
from pisa_variators.user.sources.outputs.patterns import compile_pattern
from pisa_variators.user.sources.outputs.reading import MissingError, read_values, where_it_is
from pisa_variators.user.sources.outputs.suffixes import spelt_out

from .execution import explain, run_commands
from .further_values import FurtherValues
from .input_files import InputFiles, Template, text_in, warn_of_unfilled
from .measured import Measured, comparison_of, measured_files, notes_on, read_measured
from .placeholders import Placeholders, Values, first_placeholder
from .problem_file import ProblemFile, ResponseEntry, Stream
from .program_commands import last_change, resolve_commands, shared_paths, taken_by_later_commands
from .queue_entry import Queue
from .scripts import HeldScripts, warn_of_stale_copies, warn_of_stale_includes
from .simulator import STDERR, STDIN, STDOUT, WORKING_FOLDER, Diagnostics, EvaluationError, Simulator, Staged, as_list

#: The file that holds each stream, and the stream's name in messages.
_STREAMS: dict[Stream, tuple[str, str]] = {"stdout": (STDOUT, "standard output"), "stderr": (STDERR, "standard error")}


class Program(Simulator):
    """Runs the commands for one design, and returns the numbers that they give."""

    def __init__(self, entry: ProblemFile, problem: Problem, home: Path) -> None:
        """`problem` was built from `entry`, with a stand-in for its function. `home` is the problem file's folder."""
        self._entry, self.keep, space = entry, entry.keep, space_of(problem)
        self._home, self._returned, self._output_names = home, entry.wanted(), entry.output_names()
        self._further = FurtherValues(problem, space)
        names = {composed(variable.name) for variable in space.variables} | self._further.examples.keys()

        def holds_placeholder(text: str) -> bool:
            return first_placeholder(text, names) is not None

        self._inputs = InputFiles(entry, home, holds_placeholder)
        self._line_file = None if entry.template else entry.input
        self._stdin = Template.read(home / entry.stdin) if entry.stdin else None
        templates = self._inputs.by_source()
        if entry.stdin and self._stdin:
            templates[home / entry.stdin] = self._stdin
        texts = [word for command in entry.command for word in command] + list(map(str, entry.env.values()))
        all_texts = texts + [template.text for template in templates.values()]
        self._placeholders = Placeholders(space, all_texts, self._further.examples)
        in_braces = {name for text in all_texts for name in re.findall(r"\{(\w+)(?::[^{}]*)?\}", composed(text))}
        self._unfilled = sorted(in_braces - names - set(space.header.variables))
        self._further.check_formats(self._placeholders)
        local = self._inputs.local_paths() + ([self._line_file] if self._line_file else [])
        self._commands = resolve_commands(
            entry.command, home, local, self._output_names, holds_placeholder, runs_elsewhere=bool(entry.queue)
        )
        self._shared = shared_paths(entry.command, self._commands, home)
        self._taken_later = taken_by_later_commands(entry.command, self._commands)
        responses = returned_values(problem)
        measured = read_measured(responses, home)
        self._wanted = _wanted_by_file(entry, [variable.name for variable in space.variables], measured)
        programs = list(dict.fromkeys(file for command in self._commands for file in programs_in(command)))
        #: The programs and scripts that run where they lie, with the modules that they import.
        self._in_place = with_imported_files(programs)
        self._templates = list(templates.values())
        #: The choices and the cases' values, since any of them may name a file.
        self._texts_of_designs = [text for texts in space.header.labels.values() for text in texts]
        self._texts_of_designs += [str(value) for case in space.header.cases for value in case.values()]
        self._held = [*templates, *self._inputs.copied_files()]
        self.files = list(dict.fromkeys([*self._in_place, *self._held, *measured_files(responses, home).values()]))
        # Only text is mirrored, since a binary may look for its libraries beside its real place.
        self._scripts = [file for file in self._in_place if is_script(file) or text_in(file).startswith("#!")]
        self._held_scripts = HeldScripts([] if entry.queue else self._scripts)
        self.warnings = self._warn_of_unused(len(names)) + self._placeholders.warnings + notes_on(measured)
        filled_in = [*self._inputs.templates, *filter(None, [self._line_file])]
        self.warnings += warn_of_stale_copies([file for file in programs if file in self._scripts], filled_in)
        self._named = [Path(word) for command in self._commands for word in command[1:] if os.path.isabs(word)]
        self.warnings += warn_of_stale_includes([file for file in self._named if file.is_file()], filled_in)
        if any(Path(command[0]).name == "sbatch" for command in entry.command):
            self.warnings.append(
                "the command is sbatch, so time in the queue counts towards the timeout, and a killed run loses its"
                ' jobs; name the solver as the command, and add queue = { system = "slurm" }'
            )
        self.queue(None)  # This call refuses a queue command that is missing.
        filled = {str(path): template for path, template in templates.items()}
        filled["command or env"] = Template("\0".join(texts).replace("\n", "\0"))
        self.warnings += warn_of_unfilled(filled, self._passed_unfilled(list(templates), home), space, names)

    def inputs(self) -> Inputs:
        entry = self._entry
        words = [*(word for command in self._commands for word in command[1:]), *map(str, entry.env.values())]
        scripts = [*self._scripts, *filter(is_script, self._held)]
        used = [file for script in scripts for file in files_used_by(script, runs_there=script in self._scripts)]
        used += modules_on_the_path(self._commands, scripts, str(entry.env.get("PYTHONPATH", "")))
        used += [file for command in self._commands for file in on_the_class_path(command)]
        words += self._texts_of_designs
        # A word of a command may be a script itself, as after `sh -c`.
        texts = [*words, *(template.text for template in self._templates)]
        named = named_files([*words, *(name for text in texts for name in names_in(text))], known=used)
        # A batch job starts long after it was submitted, and then reads its scripts where they lie.
        opened = [file for file in self._in_place if entry.queue or file not in self._scripts]
        return Inputs.of(self._home, held=self.files, opened=opened, named=named, constants=self._constants())

    def _constants(self) -> dict[str, str]:
        """Return the keys of the problem file that decide the numbers. The journal applies the others on reading."""
        entry = self._entry
        return {
            "the command": "; ".join(map(shlex.join, entry.command)),
            "env": hashed(repr(sorted(entry.env.items()))),  # It may hold a secret.
            "the queue's setup": hashed(repr(entry.queue.setup if entry.queue else [])),
            "where the inputs are written": hashed(repr((sorted(self._inputs.templates), self._line_file))),
            # Once a variable is removed, the program gets its placeholder as text.
            "the list of unfilled placeholders": repr(self._unfilled),
            **self._further.constants(self._placeholders.unused),
            **{f"how '{own.name}' is read": hashed(_reading_of(own, entry, self._home)) for own in self._returned},
        }

    def _passed_unfilled(self, templates: list[Path], home: Path) -> list[Path]:
        """Return what the program gets unfilled: copies, files that a command names, and templates in named folders."""
        folders = {path for path in self._named if Path(os.path.abspath(home)) in path.parents}
        within = [path for path in templates if folders.intersection(Path(os.path.abspath(path)).parents)]
        return [*self._inputs.unchanged_files(), *self._named, *within]

    def _warn_of_unused(self, name_count: int) -> list[str]:
        unused = self._placeholders.unused
        uses_placeholders = self._entry.template or self._stdin is not None or len(unused) < name_count
        if not uses_placeholders or self._line_file:
            return []
        unless = "" if self._stdin is not None else ", unless it reads the line of values on its standard input"
        return [
            f"the {'case value' if name in self._further.examples else 'variable'} '{name}' is in no template or"
            f" command, so it does not reach the program{unless}; write {{{name}}} where it belongs"
            for name in self._further.without_effect(unused)
        ]

    def as_written(self, designs: Floats) -> Floats:
        return self._placeholders.as_written(designs)

    def spacings(self, designs: Floats) -> Floats:
        return self._placeholders.spacings(designs)

    def __call__(self, /, **design: Any) -> list[float]:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as parent:
            return self.run(design, Path(parent, "design"), Diagnostics())

    def queue(self, timeout: float | None) -> Queue | None:
        return self._entry.queue.build(self._home, timeout) if self._entry.queue else None

    def run(self, design: Mapping[str, Any], folder: Path, seen: Diagnostics) -> list[float]:
        staged = self.stage(design, folder, seen)
        staged = staged._replace(commands=self._held_scripts.in_commands(staged.commands))
        try:
            return self.finish(folder, staged, lambda: run_commands(staged, folder, seen), seen)
        finally:
            seen.edited = self._held_scripts.edited()

    def stage(self, design: Mapping[str, Any], folder: Path, seen: Diagnostics) -> Staged:
        values = {composed(name): as_list(value) for name, value in self._further.in_one_order(design).items()}
        line = as_words([value for group in values.values() for value in group]) + "\n"
        for name, value in self._further.derived(design).items():
            if name not in self._placeholders.unused and not np.isfinite(value).all():
                raise EvaluationError(f"the derived value '{name}' is {value}; add a rule against such designs")
            values[name] = as_list(value)
        self._write_inputs(values, Template(line), folder, seen)
        settings = {key: self._placeholders.fill(str(value), values) for key, value in self._entry.env.items()}
        explain(seen, "Environment", "\n".join(f"{key}={value}" for key, value in settings.items()))
        commands = [self._placeholders.fill_arguments(words, values) or [""] for words in self._commands]
        files = [file for file in self._wanted if isinstance(file, OutputFile)]
        among_inputs = {file.name: file.matches(folder / WORKING_FOLDER) for file in files}
        return Staged(commands, settings, among_inputs, {word: last_change(own) for word, own in self._shared.items()})

    def finish(self, folder: Path, staged: Staged, execute: Callable[[], float], seen: Diagnostics) -> list[float]:
        try:
            return self._read(folder, execute(), staged.among_inputs, seen)
        except AmbiguousError as error:
            # The other designs will fail too, so a note tells the user at once.
            seen.notes["ambiguous"] = f"a design failed, since {error}"
            raise
        except EvaluationError as error:
            streams = [Output.read(folder / name, name) for name in (STDOUT, STDERR) if (folder / name).exists()]
            if isinstance(error, MissingError):
                lines = excerpt([error.output, *streams] if error.output else streams, error.labels)
            else:
                lines = excerpt(streams)
            raise EvaluationError(f"{error}{':' if lines else ''}{lines}", error.status) from None
        finally:
            self._note_shared_writes(staged, seen)
            self._note_passed_over_files(folder / WORKING_FOLDER, seen)

    def _note_passed_over_files(self, working: Path, seen: Diagnostics) -> None:
        """Point out a leftover of a run by hand that a command got in place of what an earlier command had made."""
        for word, path in self._taken_later.items():
            with contextlib.suppress(OSError):
                if not filecmp.cmp(working / word, path):
                    seen.notes[f"passed over {word}"] = (
                        f"the commands made their own {quote(word)}, but {path} exists and was used instead. If"
                        " that is left from a run by hand, move it away, and start anew in another folder"
                    )

    def _note_shared_writes(self, staged: Staged, seen: Diagnostics) -> None:
        """Point out an output of an earlier run by hand that was taken for an input, because an argument names it."""
        for word, before in (staged.shared or {}).items():
            if word in self._shared and last_change(self._shared[word]) != before:
                seen.notes[f"shared {word}"] = (
                    f"{self._shared[word]} changed during an evaluation. If the program writes it, the results may be"
                    f" wrong: the argument {quote(word)} names a path that exists, so all evaluations share it. Move it"
                    " away, so that each evaluation writes its own, and start anew in another folder"
                )

    def _write_inputs(self, values: Values, line: Template, folder: Path, seen: Diagnostics) -> None:
        working = folder / WORKING_FOLDER
        working.mkdir(parents=True)
        self._inputs.copy_to(working)
        for name in self._output_names:
            (working / name).unlink(missing_ok=True)
        if self._line_file:
            line.write(line.text, working / self._line_file)
            explain(seen, f"Input file {self._line_file}", line.text)
        for name, template in self._inputs.templates.items():
            text = self._placeholders.fill(template.text, values, narrow=True)
            template.write(text, working / name)
            explain(seen, f"Input file {name}", text, template.text)
        stdin = self._placeholders.fill(self._stdin.text, values, narrow=True) if self._stdin else line.text
        (self._stdin or line).write(stdin, folder / STDIN)
        explain(seen, "Standard input", stdin, self._stdin.text if self._stdin else "")

    def _read(
        self, folder: Path, seconds: float, among_inputs: dict[str, dict[str, int]], seen: Diagnostics
    ) -> list[float]:
        values = {entry.name: seconds for entry in self._returned if entry.wall_time}
        if seen.steps is not None:
            seen.steps += ["Read", *(f"  {name} = {seconds!r}  from the last command's wall time" for name in values)]
        for file, wanted in self._wanted.items():
            if isinstance(file, OutputFile):
                name = file.find(folder / WORKING_FOLDER, among_inputs.get(file.name, {}))
                if name != file.name and name in among_inputs.get(file.name, {}):
                    seen.notes[f"old {file.name}"] = (
                        f"{name} is also among the inputs, so it may hold old lines if the program appends to it;"
                        " remove it from the folder that is copied"
                    )
                output = Output.read(folder / WORKING_FOLDER / name, name)
            else:
                output = _read_stream(folder, file)
            output = output.with_suffixes_spelt_out(self._entry.suffixes)
            try:
                values |= read_values(output, wanted, self._entry.read, seen)
            except MissingError as error:
                error.output = output if isinstance(file, OutputFile) else None
                error.args = (f"{error}{_on_other_streams(error.missing, folder, file)}",)
                raise
        return [values[entry.name] for entry in self._returned]


def _read_stream(folder: Path, stream: Stream) -> Output:
    name, source = _STREAMS[stream]
    return Output.read(folder / name, source) if (folder / name).exists() else Output("", source)


def _on_other_streams(missing: Sequence[Wanted], folder: Path, searched: OutputFile | Stream) -> str:
    """Return advice on the missing values that a stream has in which they were not looked for."""
    advice = ""
    for stream in (stream for stream in _STREAMS if stream != searched):
        output = _read_stream(folder, stream)
        for entry in missing:
            if line := where_it_is(output, entry):
                advice += f"; '{entry.name}' is on {line}; to read it there, set stream = \"{stream}\""
    return advice


def _reading_of(response: ResponseEntry, entry: ProblemFile, home: Path) -> str:
    latest = entry.latest if response.latest is None else response.latest
    declared = response.build(Response)
    place = declared.key or response.name, response.pattern, entry.file_of(response), latest, entry.read
    take = declared.take
    # A key that is not used must leave the text as it is, or stored results would seem to have another origin.
    further = {"after": response.after, "row": response.row, "column": response.column}
    further["stream"] = "stderr" if entry.is_on_standard_error(response) and not response.wall_time else None
    further["comparison"] = comparison_of(declared, home)
    further["suffixes"] = None if response.wall_time else entry.suffixes
    further["take"] = take if response.after else None
    return repr((*place, response.wall_time, take or "last", *(pair for pair in further.items() if pair[1])))


def _wanted_by_file(
    entry: ProblemFile, variable_names: Sequence[str], measured: Mapping[int, Measured]
) -> dict[OutputFile | Stream, list[Wanted]]:
    """Group the wanted responses by the file or the stream that they are read from."""
    read = {at: (output, output.build(Response)) for at, output in enumerate(entry.wanted()) if not output.wall_time}
    spellings = Counter(map(folded, {*variable_names, *(own.key or own.name for _, own in read.values())}))
    by_file: dict[OutputFile | Stream, list[Wanted]] = {}
    for at, (output, declared) in read.items():
        label, take = declared.key or output.name, declared.take
        pattern = None if output.pattern is None else compile_pattern(composed(output.pattern))
        name = Name.of(spelt_out(label, entry.suffixes), match_case=spellings[folded(label)] > 1)
        after, row = (text and spelt_out(composed(text), entry.suffixes) for text in (output.after, output.row))
        take = None if take == "last" and not (after or row) else take
        is_plain = not (declared.key or pattern or take or after or row)
        wanted = Wanted(output.name, name, pattern, is_plain, take, after, row, output.column, measured.get(at))
        file, latest = entry.file_of(output), entry.latest if output.latest is None else output.latest
        stream: Stream = "stderr" if entry.is_on_standard_error(output) else "stdout"
        by_file.setdefault(OutputFile(file, latest) if file else stream, []).append(wanted)
    return by_file


def load_program_problem(path: Path) -> Problem:
    entry = read_toml(path, ProblemFile)
    if not entry.command:
        raise InputError(f"{path}: command: is missing; add it, or for an experiment use pisa ask")
    try:
        problem = entry.build(function=Program)  # a stand-in, since a Program needs the problem first
        program = Program(entry, problem, path.parent)
        return dataclasses.replace(problem, function=program, files=program.files)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None

"""Random histories of a project: edits, copies, moves, kills, damage and resumptions.

Each piece of a project's code or data holds a number, and every result shows the numbers that really made it. That is
the ledger against which the product's refusals, notes and version columns are checked. Usage: histories.py FIRST LAST
"""

import csv
import gc
import importlib
import io
import os
import random
import re
import shutil
import signal
import sys
import tempfile
import traceback
from pathlib import Path

import warm
from commands import called
from pisa_monitors.jobs import registry
from pisa_protocol.inputs.models import Model
from projects import KINDS, lines_of


def in_a_new_process(work, folder, before=lambda pid: None):
    """Return the exit status and the output of `work`, which runs in a fork, as a command would."""
    with tempfile.TemporaryFile("w+") as output:
        reading, writing = os.pipe()
        if not (pid := os.fork()):
            status = 70
            try:
                os.close(writing)
                os.read(reading, 1)
                os.chdir(folder)
                sys.stdout = sys.stderr = output
                registry._installed.cache_clear()
                status = work()
            except SystemExit as request:
                status = request.code
            except BaseException:
                traceback.print_exc()
            finally:
                output.flush()
                os._exit(status)
        before(pid)
        os.close(writing)
        os.close(reading)
        status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        output.seek(0)
        return status, output.read()


class History:
    def __init__(self, seed, root):
        self.rng, self.root, self.steps = random.Random(seed), root, []
        self.project = KINDS[seed % len(KINDS)](root / "p0", root / "trap")
        #: The numbers with which the stored run began, or that the user has accepted since.
        self.accepted = None
        self.has_lost_lines = self.is_damaged = self.was_edited_in_a_run = False
        #: Each id that the journal has ever shown, with its line, and the ids whose lines were lost.
        self.issued, self.lost = {}, set()

    @property
    def journal(self):
        return self.project.home / "out/runs/1/journal.jsonl"

    def play(self):
        self.go_on(accept=False)
        for _ in range(2):
            others = [self.edit, self.edit, self.touch, self.copy, self.move, self.damage]
            for step in self.rng.sample(others, self.rng.randint(0, 2)):
                self.steps.append(step.__name__)
                step()
            if not self.go_on(accept=False):
                self.go_on(accept=True)

    def other_numbers(self):
        name = self.rng.choice(sorted(self.project.names))
        # An edit may restore an earlier version.
        return name, self.rng.choice([number for number in (1, 2, 3) if number != self.project.numbers[name]])

    def edit(self):
        name, self.project.numbers[name] = self.other_numbers()
        self.steps.append(dict(self.project.numbers))
        self.project.write()

    def touch(self):
        for name, text in self.project.texts().items():
            (self.project.home / name).unlink()
            (self.project.home / name).write_text(text)
        (self.project.home / "notes.py").write_text(f"# {self.rng.random()}\n")

    def copy(self):
        """The original is spoilt, so that any use of it shows."""
        old, numbers = self.project.home, self.project.numbers
        new = shutil.copytree(old, self.root / f"p{len(self.steps)}")
        self.project.numbers = dict.fromkeys(numbers, 9)
        self.project.write()
        self.project.home, self.project.numbers = new, numbers

    def move(self):
        (deeper := self.root / f"m{len(self.steps)}").mkdir()
        self.project.home = self.project.home.rename(deeper / "p")

    def damage(self):
        if not self.project.has_journal or not self.journal.exists():
            return
        lines = self.journal.read_bytes().splitlines(keepends=True)
        results = [place for place, line in enumerate(lines) if line.startswith(b'{"gen') and line.endswith(b"}\n")]
        if not results:
            return
        how, place = self.rng.choice(["remove", "cut", "garble", "crlf"]), self.rng.choice(results)
        self.steps.append((how, place))
        if how == "crlf":
            lines = [line.rstrip(b"\r\n") + b"\r\n" if line.endswith(b"\n") else line for line in lines]
        elif how == "garble":
            lines[place], self.is_damaged = lines[place][:30] + b"\0" * 9 + lines[place][39:], True
        else:
            lines[place:], self.has_lost_lines = [lines[place][: self.rng.randint(0, 20)]], True
            self.is_damaged = how == "cut" and any(b"\0" in line for line in lines[:-1])
        self.journal.unlink() if how == "remove" else self.journal.write_bytes(b"".join(lines))
        self.lost |= self.issued.keys() - {line.get("id") for line in lines_of(self.journal)}
        self.check_the_export()

    def go_on(self, accept):
        """Run or resume with a larger budget, and return whether that was allowed."""
        project = self.project
        project.size += not accept and self.accepted is not None
        began, before = dict(project.numbers), self.results()
        event, (name, number) = self.rng.choice(["", "", "edit", "kill"]), self.other_numbers()
        project.write()
        project.numbers[name] = number
        edited = {path: text for path, text in project.texts().items() if (project.home / path).read_text() != text}
        project.numbers = dict(began)
        self.steps.append(("go on", accept, event, name, number))

        def set_the_trap(pid):
            ((path, text),) = edited.items()
            (self.root / "edited").write_text(text)
            action = f"kill -9 {pid}; sleep 5" if event == "kill" else f"mv {self.root}/edited {project.home / path}"
            project.trap.write_text(action) if event else None

        status, said = in_a_new_process(lambda: project.go_on(accept), project.home, set_the_trap)
        self.steps.append((status, said))
        has_sprung = bool(event) and not project.trap.exists()
        project.trap.unlink(missing_ok=True)
        changed = [own for own in began if before and began[own] != self.accepted[own]]
        if status == 2:
            assert not accept, "an accepted change was refused"
            assert changed or self.has_lost_lines or self.was_edited_in_a_run, "a complaint without a change"
            if self.has_lost_lines:
                assert "journal.jsonl" in said
            elif changed:
                assert any(project.names[own] in said for own in changed), "the refusal names nothing that differs"
            assert self.results() == before, "a refusal has changed the results"
            return False
        assert status == (-signal.SIGKILL if has_sprung and event == "kill" else 0), said
        # A number may change freely if no stored result has used another one.
        used = [own for own in changed if any(result.get(own, began[own]) != began[own] for result in before)]
        assert accept or not (used or self.has_lost_lines), "a change or a loss was not refused"
        self.accepted, self.has_lost_lines, self.was_edited_in_a_run = began, False, False
        new = [result for result in self.results() if result not in before]
        assert all(result[own] == began[own] for result in new for own in project.held if own in result), (new, began)
        if has_sprung and event == "edit":
            project.numbers[name], self.was_edited_in_a_run = number, True
            if any(result[name] != began[name] for result in new if name in result):
                assert project.names[name] in said, "an input changed under the run without a word"
        self.check_the_export() if project.has_journal else self.check_the_study(status, said)
        return True

    def results(self):
        if not self.project.has_journal:
            return self.project.runs()
        lines = [line for line in lines_of(self.journal) if "outputs" in line and "generation" in line]
        return [
            dict(zip(self.project.names, map(round, line["outputs"]), strict=True), id=line["id"]) for line in lines
        ]

    def check_the_study(self, status, said):
        results = self.results()
        is_mixed = any(len({result[name] for result in results if name in result}) > 1 for name in self.project.names)
        assert status or ("versions of the problem" in said) == is_mixed, (results, said)

    def check_the_export(self):
        export = called(["export", self.project.home / "out"])
        rows, said = list(csv.DictReader(io.StringIO(export.stdout))), export.stderr
        assert export.returncode == 0, said
        assert ("damaged" in said) == self.is_damaged, said
        assert bool(re.search("is missing|cut short|not as it was written", said)) == self.has_lost_lines, said
        for row in rows:
            assert int(row["id"]) not in self.lost, "the id of a lost line was issued again"
            assert self.issued.setdefault(int(row["id"]), row["x"]) == row["x"], "an id was issued twice"
        versions = {}
        for row, numbers in zip(rows, self.project.ledger(rows), strict=True):
            versions.setdefault(row.get("version"), set()).add(tuple(numbers.items()))
        assert ("versions of the problem" in said) == (len(versions) > 1), said
        # An evaluation during which a file changed is a version of its own, whichever content it has read.
        if "changed before" not in said:
            assert all(len(own) == 1 for own in versions.values()), f"versions are mixed under one name: {versions}"
            assert len({*map(frozenset, versions.values())}) == len(versions), f"one version has two names: {versions}"
        elif len({own for part in versions.values() for own in part}) > 1:
            assert len(versions) > 1


def play(seed):
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as root:
        history = History(seed, Path(root))
        try:
            history.play()
        except AssertionError as error:
            error.add_note("\n".join([f"seed {seed}, {type(history.project).__name__}:", *map(str, history.steps)]))
            raise


def build(model):
    """Build each model once here, and not in each fork."""
    model.model_rebuild()
    for subclass in model.__subclasses__():
        build(subclass)


if __name__ == "__main__":
    for module in warm.FOR_RUNS:
        if module.startswith("pisa_") and "guidance" not in module:
            importlib.import_module(module)
    importlib.import_module("numpy.ma")
    build(Model)
    gc.freeze()
    faults = 0
    for seed in range(int(sys.argv[1]), int(sys.argv[2]) + 1):
        try:
            play(seed)
        except AssertionError:
            faults += 1
            traceback.print_exc(limit=-1)
    print(f"{faults} of the histories failed")
    sys.exit(bool(faults))

"""Keeps a job's inputs as they were, and stores with each run the origins that it really had."""

import contextlib
import json
import sys
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from pisa_monitors.jobs.job import Job
from pisa_monitors.jobs.registry import is_python_file
from pisa_monitors.stored.outcome import Outcome
from pisa_problem.origin.inputs import name_in
from pisa_problem.origin.origin import differences, in_words
from pisa_problem.origin.watching import InputWatch
from pisa_protocol.hosting.scratch import lies_in_scratch
from pisa_protocol.inputs.isolation import imported_sources
from pisa_protocol.inputs.snapshots import digest_on_disk, held, holding, stamp_of
from pisa_protocol.inputs.user_files import OpenedFiles, file_of, is_users, users_modules, with_imported_files

_READ_BY_THE_SELECTOR = "read.json"


def holding_inputs(jobs: Iterable[Job]) -> contextlib.AbstractContextManager[None]:
    """Hold the jobs' input files, and the modules that they may import later."""
    files: list[Path] = []
    for job in jobs:
        opened = {side.path(name) for side in job.origins.values() for name in side.opened}
        files += with_imported_files(Path(path) for path in job.inputs if path not in opened)
        for side in job.origins.values():
            for name in side.named:
                digest_on_disk(side.path(name))  # The workers inherit the digest of a large file.
        if job.problem_digest and not job.is_experiment():
            # A function may import a module late, and where workers cannot be forked they import all anew.
            main = [Path(file) for file in [file_of(sys.modules["__main__"])] if file and is_users(file)]
            files += [*with_imported_files(main), *(Path(own) for own in users_modules().values() if own[-3:] == ".py")]
    return holding(files)


@contextlib.contextmanager
def listing_what_is_read(job: Job, scratch: Path) -> Iterator[None]:
    """In the process of a user's selector, leave a list of the modules and data that it has really read."""
    if not is_python_file(job.selector.name or ""):
        yield
        return
    opened = OpenedFiles()
    with opened.recording():
        yield
    data = [path for path in opened.take_data_files(job.working_directory) if not lies_in_scratch(Path(path))]
    with contextlib.suppress(OSError):
        (scratch / _READ_BY_THE_SELECTOR).write_text(json.dumps([imported_sources, data]))


class RunOrigins:
    """Watches the sides during one attempt. The variator of a user's problem does that itself, for each evaluation."""

    def __init__(self, job: Job, earlier: Outcome | None, scratch: Path) -> None:
        self._job, self._scratch, self._since = job, scratch, time.time_ns()
        # A run without a journal begins anew with each attempt, so its earlier attempts have left nothing.
        self._earlier = earlier.origins if earlier and job.has_journal() else {}
        watched = [role for role in job.origins if role == "selector" or not job.has_journal()]
        self._watches = {role: InputWatch(job.origins[role]) for role in watched}
        self._began = {role: watch.begin() for role, watch in self._watches.items()}

    def added_to(self, outcome: Outcome) -> Outcome:
        origins, notes = dict(outcome.origins), self._on_held_files()
        for role, watch in self._watches.items():
            modules, data = self._read_by_the_selector() if role == "selector" else ({}, [])
            watch.add_found(modules)
            origin = watch.end(self._began[role], data, self._since)
            origins[role] = [*(own for own in self._earlier.get(role, ()) if own != origin), origin]
            if changes := differences(self._job.origins[role].origin, origin):
                notes.append(
                    f"the {role} of this run differs from the one with which the result began: {in_words(changes)}"
                )
        return outcome.model_copy(update={"origins": origins, "notes": [*outcome.notes, *notes]})

    def _read_by_the_selector(self) -> tuple[dict[str, str], list[str]]:
        try:
            modules, data = json.loads((self._scratch / _READ_BY_THE_SELECTOR).read_bytes())
        except (OSError, ValueError):  # The selector is a built-in one, or has not ended in order.
            return {}, []
        return modules, data

    def _on_held_files(self) -> list[str]:
        job = self._job
        if not job.origins or job.is_experiment():
            return []
        paths = [
            side.path(name) for side in job.origins.values() for name in side.origin.files.keys() - set(side.opened)
        ]
        paths += [path for path in job.inputs if path == job.variator.parameters.get("source")]
        files = {path: file for path in sorted(paths) if (file := held(path))}
        touched = [path for path, file in files.items() if stamp_of(path) != file.stamp]
        edited = [name_in(job.origins["variator"].home, p) for p in touched if digest_on_disk(p) != files[p].digest]
        more = f" and {len(edited) - 1} more file(s)" if edited[1:] else ""
        return (
            [f"{edited[0]}{more} changed meanwhile; the run went on with the version that it had read at its start"]
            if edited
            else []
        )

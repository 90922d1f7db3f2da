"""A study on a Dask cluster. A task takes its input files along, and brings its result files back."""

import contextlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pisa_monitors.jobs.job import Job
from pisa_monitors.stored.files import write_whole
from pisa_monitors.stored.folder import ResultFolder
from pisa_protocol.errors import describe
from pisa_protocol.hosting.cluster import connect, first_finished, thread_count
from pisa_protocol.hosting.processes import ProcessGroup
from pisa_protocol.hosting.scratch import name_scratch_folder
from pisa_protocol.hosting.shipping import ShippedFile, pack, relocate, unpack

from .tasks import OnEnd, Task, run_task, split_work


class RemoteTask(NamedTuple):
    job: dict[str, Any]
    runs: list[int]
    inputs: dict[str, ShippedFile]
    #: What earlier attempts have stored, by its place in the result folder.
    stored: dict[str, bytes]


class TaskResult(NamedTuple):
    endings: list[tuple[int, str | None]]
    files: dict[str, bytes]


def _read_files(root: Path, paths: Sequence[Path]) -> dict[str, bytes]:
    return {str(path.relative_to(root)): path.read_bytes() for path in paths if path.is_file()}


def _write_files(root: Path, files: dict[str, bytes]) -> None:
    # An outcome marks its run as finished, so it comes last.
    for name in sorted(files, key=lambda name: name.endswith("outcome.json")):
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        if "/" in name:
            write_whole(root / name, files[name], durable=name.endswith((".json", ".jsonl")))
        else:
            with (root / name).open("ab") as log:
                log.write(files[name])


def _on_worker(task: RemoteTask) -> TaskResult:
    scratch = name_scratch_folder()
    with contextlib.closing(ProcessGroup(scratch)):
        moves = unpack(task.inputs, scratch / "inputs")
        home = scratch / "inputs" / task.job["working_directory"].lstrip("/")
        home.mkdir(parents=True, exist_ok=True)
        job = Job.model_validate(relocate(task.job, moves) | {"working_directory": str(home)})
        folder = ResultFolder(scratch / "result", job, max(task.runs))
        folder.path.mkdir()
        _write_files(folder.path, task.stored)
        endings: list[tuple[int, str | None]] = []
        run_task(Task(folder, task.runs), lambda run, error: endings.append((run, error)))
        return TaskResult(endings, _read_files(folder.path, list(folder.path.rglob("*"))))


def _pack_task(task: Task) -> RemoteTask:
    folder, job = task.folder, task.folder.job
    stored = [folder.run_path(run) / name for run in task.runs for name in ("journal.jsonl", "outcome.json")]
    inputs = pack(job.inputs, Path(job.working_directory))
    return RemoteTask(job.model_dump(), task.runs, inputs, _read_files(folder.path, stored))


def run_on_cluster(work: Sequence[Task], address: str, on_end: OnEnd) -> None:
    with contextlib.closing(connect(address)) as client:
        tasks = split_work(work, max(thread_count(client), 1))
        pending = {client.submit(_on_worker, _pack_task(task), pure=False): task for task in tasks}
        while pending:
            future = first_finished(pending)
            folder, runs = pending.pop(future)
            try:
                result = future.result()
            except Exception as error:
                result = TaskResult([(run, f"the cluster failed: {describe(error)}") for run in runs], {})
            _write_files(folder.path, result.files)
            for ending in result.endings:
                on_end(folder, *ending)

"""What a queue can do to a job, with one that the test plays. test_slurm.py has a real one."""

import json
import subprocess
from unittest import mock

import numpy as np
import pytest

from pisa_monitors.stored.batch_jobs import count_jobs
from pisa_monitors.stored.folder import ResultFolder
from pisa_problem.batch import commands
from pisa_problem.batch import jobs as jobs_module
from pisa_problem.origin.origin import CHANGING
from pisa_protocol import InputError
from pisa_protocol.hosting.scratch import name_scratch_folder
from pisa_variators.user.sources.program import load_program_problem
from pisa_variators.user.workers.queue import job as job_module
from pisa_variators.user.workers.queue import pool as pool_module
from pisa_variators.user.workers.queue.collecting import CollectingPool
from pisa_variators.user.workers.queue.earlier import EarlierJobs, Task
from played_queue import COMMAND, REQUEST, Site

STEP_LINE = "slurmstepd: error: *** STEP 1.0 ON node CANCELLED AT 2026-01-01T00:00:00 ***"


@pytest.fixture
def site(tmp_path, monkeypatch):
    site = Site(tmp_path)
    monkeypatch.setattr(commands, "_call", site.call)
    for module in (pool_module, job_module, jobs_module):
        monkeypatch.setattr(module, "time", site)
    return site


def values_from(pool, seconds=10):
    return pool.collect(seconds)[1].values.tolist()


def failure_from(pool, seconds=10):
    return pool.collect(seconds)[1].failures[0]


def test_the_keys_reach_sbatch_and_the_users_options_come_last(site):
    site.pool('system = "slurm", cores = 16, memory = "32 GB", options = ["--time=9"]', timeout=601)
    assert site.jobs[0]["words"][:5] == ["sbatch", "--cpus-per-task=16", "--mem=32G", "--time=13", "--time=9"]


@pytest.mark.parametrize(
    ("state", "log", "reason"),
    [
        ("OUT_OF_MEMORY", "", "OUT_OF_MEMORY"),
        ("TIMEOUT", "", "TIMEOUT"),
        ("FAILED", "error: Detected 1 oom_kill event in StepId=1.batch.", "oom_kill event"),
        (None, "error: *** JOB 1 ON node CANCELLED AT 2026-01-01T00:00:00 DUE TO TIME LIMIT ***", "DUE TO TIME LIMIT"),
    ],
)
def test_a_job_over_a_limit_fails_with_the_queues_reason_also_once_it_is_forgotten(site, state, log, reason):
    pool = site.pool()
    (site.run(state) / commands.LOG).write_text(log)
    failure = failure_from(pool)
    assert reason in failure.message and not failure.killed


@pytest.mark.parametrize("late", ["ended", "evaluation/out.txt"])
def test_a_late_file_is_waited_for(site, late):
    pool = site.pool()
    path = site.run() / late
    whole = path.read_bytes()
    path.write_bytes(whole[:8]) if late != "ended" else path.unlink()
    assert pool.collect(50) is None
    path.write_bytes(whole)
    assert values_from(pool) == [[0.25, 2]]


def test_a_file_that_stays_short_is_not_read(site):
    pool = site.pool('system = "slurm", latency = 5')
    (site.run() / "evaluation/out.txt").write_text("a = 0.25\nb = 2")
    assert "evaluation/out.txt has not arrived whole within 5 s" in failure_from(pool).message


def test_nodes_that_do_not_see_the_folder_stop_the_run(site):
    pool = site.pool()
    site.jobs[0]["state"] = "FAILED"
    failure = failure_from(pool, 100)
    assert failure.fatal and "set the queue's key folder" in failure.message


@pytest.mark.parametrize(
    "lines", ['"true", "false"', '"false && true"', '"false; true"', '"set +e; false"', '"set +e", "false; true"']
)
def test_a_failed_setup_is_named(site, lines):
    pool = site.pool(f'system = "slurm", setup = [{lines}]')
    site.run("FAILED")
    assert "the queue's setup exited with status 1" in failure_from(pool).message


@pytest.mark.parametrize(
    "line",
    [
        "set +e",
        "set -uC",
        "cd /",
        "status=0 step=7",
        "trap true EXIT",
        "trap true ERR",
        "trap 'kill 0' EXIT",
        "PATH=/nowhere",
    ],
)
def test_no_setup_hides_a_result_or_a_failed_command(site, line):
    pool = site.pool(f'system = "slurm", setup = "{line}"')
    site.run()
    assert values_from(pool) == [[0.25, 2]]
    pool.close()
    failing = '[["/bin/sh", "-c", "echo a = {x} >out.txt; echo b = 2 >>out.txt; exit 3"], ["true"]]'
    pool = site.pool(f'system = "slurm", setup = "{line}"', command=failing)
    site.run("FAILED")
    assert "sh exited with status 3" in failure_from(pool).message


def test_what_one_command_of_a_job_prints_does_not_run_into_the_next(site):
    site.pool(
        'system = "slurm", setup = "PATH=/nowhere"',
        command='[["/usr/bin/printf", "12"], ["/bin/echo", "26"], ["/bin/echo", "5"]]',
    )
    assert (site.run() / "stdout.txt").read_text() == "12\n26\n5\n"


def test_a_setup_may_trap_the_end_of_a_job_which_then_still_counts_as_cancelled(site):
    traps = f"trap 'touch {site.folder}/told' TERM; trap 'touch {site.folder}/freed' EXIT"
    solver = """["sh", "-c", "trap 'echo a = 0 >out.txt; echo b = {x} >>out.txt; exit 0' TERM; kill -TERM 0"]"""
    pool = site.pool(f'system = "slurm", setup = "{traps}"', command=solver)
    site.run(None)
    assert failure_from(pool).killed
    assert (site.folder / "told").exists() and (site.folder / "freed").exists()


@pytest.mark.parametrize("state", ["COMPLETED", "FAILED", None])
def test_a_job_in_its_grace_time_is_submitted_again_however_it_ends(site, state):
    pool = site.pool()
    site.jobs[0] |= {"state": "RUNNING", "preempted": "2026-01-01T00:00:00"}
    assert pool.collect(5) is None
    site.run(state)
    assert site.pool().collect(10) is None and len(site.jobs) == 2 and "preempted" in site.notes


def command_that_says(line, stream=2, status=0):
    return COMMAND.replace('"]', f"; echo '{line}' >&{stream}; seq 30000 >&{stream}; exit {status}\"]")


@pytest.mark.parametrize("stream", [1, 2])
@pytest.mark.parametrize("state", ["COMPLETED", None])
def test_a_success_after_a_signal_to_a_step_is_no_result(site, state, stream):
    pool = site.pool(command=command_that_says(STEP_LINE, stream))
    site.run(state)
    failure = failure_from(pool)
    assert failure.killed and STEP_LINE in failure.message


def test_the_word_of_a_signal_is_waited_for(site):
    pool = site.pool(command=command_that_says(STEP_LINE))
    path = site.run() / "stderr.txt"
    whole = path.read_bytes()
    path.write_bytes(b"")
    assert pool.collect(20) is None
    path.write_bytes(whole)
    assert failure_from(pool).killed


def test_a_program_that_aborts_its_own_step_has_failed_and_is_not_submitted_again(site):
    pool = site.pool(command=command_that_says(STEP_LINE, status=3))
    site.run("FAILED")
    failure = failure_from(pool)
    assert "sh exited with status 3" in failure.message and not failure.killed


@pytest.mark.parametrize(("line", "is_collected"), [("all is well", True), (STEP_LINE, False)])
def test_a_run_without_its_queue_collects_no_signalled_job(site, line, is_collected):
    site.pool(command=command_that_says(line))
    site.run(None)
    problem, local = load_program_problem(site.folder / "p.toml"), mock.Mock()
    CollectingPool(local, problem, problem.function, jobs_module.Jobs.of_run(site.folder)).submit(0, REQUEST)
    assert local.submit.called != is_collected


def test_an_error_and_no_jobs_is_no_answer(site):
    pool = site.pool()
    site.jobs[0]["state"], site.complaint = None, "squeue: error: Invalid user: 1000\n"
    assert pool.collect(200) is None and "Invalid user: 1000" in site.notes["ask"]
    with pytest.raises(commands.QueueError, match="Invalid user"):
        jobs_module.cancel([jobs_module.Jobs.of_run(site.folder)])
    site.complaint = ""
    site.run()
    assert values_from(pool) == [[0.25, 2]] and len(site.jobs) == 1 and not site.cancelled


def test_a_complaint_that_every_command_makes_spoils_no_answer(site):
    site.complaint = site.usual_complaint = "squeue: error: Ignoring obsolete FastSchedule=1 option\n"
    pool = site.pool()
    site.run(None)
    assert values_from(pool) == [[0.25, 2]]


@pytest.mark.parametrize("has_started", [True, False])
def test_a_job_that_is_not_listed_is_given_up_only_once_it_is_cancelled(site, has_started):
    pool, job = site.pool('system = "slurm", options = ["--clusters=a,b"]'), site.jobs[0]
    if has_started:
        (job["script"].parent / "started").mkdir()
    job["state"], site.errors["scancel"] = None, ("Unable to contact slurm controller", False)
    assert pool.collect(300) is None and "Unable to contact" in site.notes["unlisted"]
    assert [program for _, program in site.calls].count("scancel") < 10
    site.errors.clear()
    assert failure_from(pool, 200).killed
    assert site.cancelled == [(["--clusters=b", f"--name={job['name']}", "1"], [True])]


def test_a_job_whose_submission_gave_no_answer_is_cancelled_by_name_before_the_next(site):
    site.errors["sbatch"] = "Socket timed out on send/recv operation", True
    pool = site.pool()
    site.errors.clear()
    site.jobs[0]["state"] = None
    assert pool.collect(20) is None and len(site.jobs) == 2
    assert site.cancelled == [([f"--name={site.jobs[0]['name']}"], [True])]


def test_cancelling_a_run_reaches_a_job_that_is_not_listed(site):
    site.pool().close()
    site.jobs[0]["state"] = None
    assert jobs_module.cancel([jobs_module.Jobs.of_run(site.folder)]) == 0
    assert site.cancelled == [([f"--name={site.jobs[0]['name']}", "1"], [True])]


def test_a_run_that_begins_anew_first_cancels_its_jobs(site):
    site.pool().close()
    stored = mock.Mock(runs=[1], run_path=lambda _: site.folder, _job_folders=lambda _: [])
    site.errors["scancel"] = "Unable to contact slurm controller", False
    with pytest.raises(InputError, match="cannot be cancelled: Unable to contact"):
        ResultFolder.forget_runs(stored)
    site.errors.clear()
    ResultFolder.forget_runs(stored)
    assert site.cancelled == [(["1"], [True])] and not site.folder.exists()


@pytest.mark.parametrize("way", ["--clusters=b", "--cluster=b", "--clusters=a,b", "SBATCH_CLUSTERS", "SLURM_CLUSTERS"])
def test_a_job_is_found_and_cancelled_in_its_own_cluster_from_any_shell(site, monkeypatch, way):
    with monkeypatch.context() as first_shell:
        if way.isupper():
            first_shell.setenv(way, "b")
        site.pool(f'system = "slurm", options = {[] if way.isupper() else [way]}').close()
    assert site.jobs[0]["cluster"] == "b"
    monkeypatch.setenv("SLURM_CLUSTERS", "c")
    assert site.pool().collect(200) is None and len(site.jobs) == 1
    assert jobs_module.cancel([jobs_module.Jobs.of_run(site.folder)]) == 1
    assert site.cancelled == [(["--clusters=b", "1"], [True])]


def test_a_local_job_is_rejoined_by_a_run_that_now_sends_elsewhere(site):
    site.pool().close()
    assert site.pool('system = "slurm", options = ["--clusters=b"]').collect(200) is None and len(site.jobs) == 1


def test_the_jobs_of_release_1_2_are_found(site):
    site.pool('system = "slurm", options = ["--clusters=b"]').close()
    (folder,) = jobs_module.Jobs.of_run(site.folder).folders()
    folder.clusters_file.unlink()
    folder.receipt.write_text("")
    status = ["squeue", "--noheader", "--all", "--states=all", "--user=0", "--format=%j|%i|%T|%M|%r", "--clusters=b"]
    old = {"submit": ["sbatch", "--clusters=b"], "status": status, "cancel": ["scancel", "--clusters=b"]}
    stored = {"format": 1, "place": "jobs", "commands": old | {"is_slurm": True}}
    (site.folder / "queue.json").write_text(json.dumps(stored))
    jobs = jobs_module.Jobs.of_run(site.folder)
    assert jobs.commands.status == commands.Commands.of_slurm([]).status
    assert jobs_module.cancel([jobs]) == 1 and site.cancelled[0][0] == ["--clusters=b", "1"]


@pytest.mark.parametrize("state", ["SPECIAL_EXIT", "REQUEUE_HOLD", "PENDING", "NEW_WORD"])
def test_a_job_that_the_queue_keeps_after_its_end_is_cancelled_and_read(site, state):
    pool = site.pool(command=COMMAND.replace('"]', '; exit 3"]'))
    site.run(state)
    assert pool.collect(10) is None and site.cancelled[0] == (["1"], [True])
    site.jobs[0]["state"] = "CANCELLED"
    failure = failure_from(pool)
    assert "sh exited with status 3" in failure.message and not failure.killed


def test_an_unknown_state_is_shown_and_does_not_stop_the_timeout(site):
    pool = site.pool(timeout=12)
    site.jobs[0]["state"] = "NEW_WORD"
    assert pool.collect(60) is None and not site.cancelled
    assert "job 1 is in the state NEW_WORD" in site.notes["state NEW_WORD"]
    stored = mock.Mock(path=site.folder / "result")
    (stored.path / "runs").mkdir(parents=True)
    (stored.path / "runs/1").symlink_to(site.folder)
    assert count_jobs([stored]) == {"queued": 0, "running": 0, "in the state NEW_WORD": 1, "ended": 0}
    (site.jobs[0]["script"].parent / "started").mkdir()
    assert pool.collect(30) is None and site.cancelled
    site.jobs[0]["state"] = "CANCELLED"
    assert "timeout of 12 s" in failure_from(pool).message


@pytest.mark.parametrize("is_within_a_job", [True, False])
def test_a_new_job_inherits_the_users_settings_but_nothing_of_the_outer_job(site, monkeypatch, is_within_a_job):
    outer = {"SLURM_NTASKS", "SLURM_MEM_PER_CPU", "SRUN_CPUS_PER_TASK", "SBATCH_MEM_BIND", "CUDA_VISIBLE_DEVICES"}
    own, unfit = {"SLURM_CONF", "SBATCH_ACCOUNT", "LICENCE"}, {"SBATCH_WAIT", "SBATCH_ARRAY_INX"}
    monkeypatch.delenv("SLURM_JOB_ID", raising=False)
    for name in [*outer, *own, *unfit, *["SLURM_JOB_ID"] * is_within_a_job]:
        monkeypatch.setenv(name, "1")
    site.pool()
    passed = site.jobs[0]["settings"].keys() & {*outer, *own, *unfit, "SLURM_JOB_ID"}
    assert passed == (own if is_within_a_job else own | outer)


@pytest.mark.parametrize("is_undone", [False, True])
@pytest.mark.parametrize(
    ("name", "is_named"), [("solve.sh", True), ("named.dat", True), ("copied.dat", False), ("p.toml", False)]
)
def test_an_edit_during_a_job_is_held_or_named(site, name, is_named, is_undone):
    texts = {"solve.sh": 'echo a = $1 >out.txt; echo b = $(cat "$2" copied.dat | wc -c) >>out.txt\n'}
    for own, text in (texts | {"named.dat": "1", "copied.dat": "1"}).items():
        (site.folder / own).write_text(text)
    command = '["sh", "solve.sh", "{x}", "named.dat"]\nfiles = ["copied.dat"]'
    pool, path = site.pool(command=command), site.folder / name
    before = path.read_text()
    path.write_text(before + "\n")
    assert pool.collect(5) is None
    site.run()
    if is_undone:
        path.write_text(before)
    reply = pool.collect(10)[1]
    origin = reply.seen.origin
    assert [own for own, digest in (origin.files | origin.found).items() if digest == CHANGING] == [name] * is_named
    assert reply.values.tolist() == [[0.25, 2 + (name == "named.dat")]]


def test_a_job_that_has_ended_is_not_late_although_the_controller_still_lists_it(site):
    pool = site.pool(timeout=12)
    site.run("RUNNING")
    site.elapsed = "0:21"
    assert pool.collect(10) is None
    site.jobs[0]["state"] = "COMPLETED"
    assert values_from(pool) == [[0.25, 2]]


def test_a_cancellation_that_fails_is_named_and_tried_again(site):
    pool = site.pool(timeout=12)
    site.jobs[0]["state"], site.elapsed, site.errors["scancel"] = "RUNNING", "0:21", ("no such user", False)
    assert pool.collect(10) is None
    assert list(site.notes.values()) == ["a job past its timeout could not be cancelled, and goes on: no such user"]
    assert [program for _, program in site.calls].count("scancel") > 1


def test_a_submission_that_waits_for_room_is_given_up_for_now(tmp_path):
    waiting = ["sh", "-c", "echo Slurm job queue full, sleeping and retrying >&2; exec sleep 600"]
    with pytest.raises(commands.QueueError, match="queue full") as refusal:
        commands.Commands(waiting, [], []).send(tmp_path / "job.sh", "name", tmp_path / "receipt")
    assert refusal.value.is_temporary()


@pytest.mark.parametrize(
    ("error", "is_taken"), [("Socket timed out on send/recv operation", True), ("QOSMaxSubmitJobPerUserLimit", False)]
)
def test_a_job_is_submitted_once_whether_or_not_a_failed_submission_took_it(site, error, is_taken):
    site.errors["sbatch"] = error, is_taken
    pool = site.pool()
    assert pool.collect(20) is None and error in site.notes["submit"]
    site.errors.clear()
    assert pool.collect(20) is None and len(site.jobs) == 1
    site.run()
    assert values_from(pool) == [[0.25, 2]]


@pytest.mark.parametrize("home", ["work", "pisa-moo-main", "pisa-moo-2-trial"])
def test_a_later_pool_collects_a_job_that_the_queue_has_forgotten(site, tmp_path, monkeypatch, home):
    monkeypatch.chdir(tmp_path)
    site.folder = tmp_path / home
    site.folder.mkdir()
    site.pool().close()
    site.run(None)
    assert values_from(site.pool()) == [[0.25, 2]] and len(site.jobs) == 1


def test_the_jobs_of_a_run_that_stores_nothing_lie_in_the_current_folder_and_end_with_it(site, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    site.folder = tmp_path / name_scratch_folder().name
    site.folder.mkdir()
    site.pool().close()
    assert site.jobs[0]["script"].parents[3] == tmp_path
    assert "scancel" in [program for _, program in site.calls]


@pytest.mark.parametrize("has_begun", [True, False])
def test_a_moved_job_ends_where_it_is_or_is_submitted_again_at_once(site, tmp_path, has_begun):
    site.folder, moved = tmp_path / "first", tmp_path / "second"
    site.folder.mkdir()
    site.pool().close()
    script = site.jobs[0]["script"]
    if has_begun:
        script.write_text(script.read_text().replace("\npisa_step=1 ", f"\nmv {site.folder} {moved}\npisa_step=1 "))
        subprocess.check_call([script])
    else:
        site.folder.rename(moved)
    site.folder, site.jobs[0]["state"] = moved, "FAILED" if not has_begun else "COMPLETED"
    pool = site.pool()
    if not has_begun:
        assert pool.collect(10) is None and "moved" in site.notes
        site.run()
    assert values_from(pool) == [[0.25, 2]] and len(site.jobs) == 2 - has_begun


def test_a_number_that_is_never_listed_stops_the_run(site):
    pool = site.pool('submit = ["echo"], status = ["true"], cancel = ["true"]')
    failure = failure_from(pool, 100)
    assert failure.fatal and "job number 500, which status has never listed" in failure.message


def test_the_folder_may_name_a_variable(site, monkeypatch):
    monkeypatch.setenv("SCRATCH", str(site.folder / "scratch"))
    site.pool('system = "slurm", folder = "$SCRATCH/jobs"')
    assert site.jobs[0]["script"].is_relative_to(site.folder / "scratch/jobs")


def test_the_queue_is_asked_less_often_as_jobs_last(site):
    site.pool().collect(2000)
    pauses = np.diff([time for time, program in site.calls if program == "squeue"])
    assert pauses.min() >= 3 and (np.diff(pauses) > -0.3).all() and 60 <= pauses[-1] < 61


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("cores = 4", 'needs either system = "slurm"'),
        ('system = "pbs"', "slurm"),
        ('system = "slurm", folder = "$NO_SUCH_PLACE/jobs"', "NO_SUCH_PLACE, which is not set"),
        ('system = "slurm", options = ["--requeue"]', "is set by pisa-moo"),
        ('system = "slurm", options = ["--quiet"]', "would hide the job's number"),
        ('system = "slurm", memory = 32', "K, M, G or T"),
        ('system = "slurm", options = ["--wait"]', "each evaluation is one job"),
        ('system = "slurm", options = ["-p big"]', "should be one word"),
        ('submit = ["no-such-qsub"], status = ["true"], cancel = ["true"]', "no-such-qsub"),
    ],
)
def test_a_wrong_entry_is_refused(site, keys, message):
    with pytest.raises(InputError, match=f"p.toml.*queue.*{message}"):
        site.pool(keys)


@pytest.mark.parametrize(
    ("design", "case", "is_same"),
    [
        ({"metal": "tin", "x": np.array([1.0, 2])}, {"load": 5}, True),
        ({"x": np.array([1.0, 2, 3]), "new": 4}, {"load": 5.0}, True),
        ({"metal": "lead", "x": np.array([1.0, 2])}, {"load": 5}, False),
        ({"metal": "tin", "x": np.array([1.0, 3])}, {"load": 5}, False),
        ({"metal": "tin", "x": np.array([1.0, 2])}, {"load": 6}, False),
    ],
)
def test_a_job_is_found_again_if_all_that_it_was_given_still_holds(design, case, is_same, tmp_path):
    folder = jobs_module.JobFolder(tmp_path / "7-abc")
    folder.path.mkdir()
    folder.receipt.touch()
    Task(7, {"x": np.array([1.0, 2]), "metal": "tin"}, {"load": 5}).store(folder)
    earlier = EarlierJobs(jobs_module.Jobs(tmp_path, commands.Commands.of_slurm([])))
    assert earlier.claim(Task(8, design, case)) is None
    assert earlier.claim(Task(7, design, case)) == (folder if is_same else None)
    assert earlier.claim(Task(7, design, case)) is None

"""A queue that a test plays, and a problem whose jobs go to it."""

import subprocess
from pathlib import Path

import numpy as np

from pisa_problem.batch import commands
from pisa_variators.user.sources.program import load_program_problem
from pisa_variators.user.workers.queue import pool as pool_module
from pisa_variators.user.workers.requests import Request

PROBLEM = """
command = {command}
output = "out.txt"
variables = [{{ name = "x", min = 0, max = 1 }}]
objectives = ["a", "b"]
queue = {{ {} }}
"""
COMMAND = '["/bin/sh", "-c", "echo a = {x} >out.txt; echo b = 2 >>out.txt"]'
REQUEST = Request(np.array([0.25]).tobytes(), [1], [b""], ids=[1])


class Site:
    """A queue, and the clock of the pool that uses it."""

    def __init__(self, folder):
        self.folder, self.now, self.jobs, self.calls, self.errors, self.notes = folder, 1000.0, [], [], {}, {}
        self.elapsed = "0:00"
        #: What squeue prints on standard error when it lists jobs, and when it prints its version.
        self.complaint = self.usual_complaint = ""
        #: The arguments of each scancel, with the job folders that existed then.
        self.cancelled = []

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds

    def call(self, command, settings, folder, output):
        self.calls.append((self.now, command[0]))
        error, is_done_all_the_same = self.errors.get(command[0], (None, True))
        options = dict(word.split("=", 1) for word in command if word.startswith("--") and "=" in word)
        clusters = options.get("--clusters", options.get("--cluster", "local")).split(",")
        if command[0] == "sbatch" and is_done_all_the_same:
            job = {"name": options["--job-name"], "script": Path(command[-1]), "cluster": clusters[-1]}
            self.jobs.append(job | {"state": "PENDING", "preempted": "N/A", "words": command, "settings": settings})
            cluster = "" if clusters == ["local"] else f";{clusters[-1]}"
            output.write(b"" if error else f"{len(self.jobs)}{cluster}\n".encode())
        if command[0] == "echo":
            output.write(b"Job 7 is queued\nYou have 500 core hours left\n")
        if error:
            raise commands.QueueError(error)
        if command[0] == "scancel":
            self.cancelled.append((command[1:], [job["script"].exists() for job in self.jobs]))
        if "--version" in command:
            return commands.Answer("slurm 22.05.8", self.usual_complaint)
        lines = [
            f"{job['name']}|{n}|{job['state']}|{self.elapsed}|{job['preempted']}|{job['cluster']}|None\n"
            for n, job in enumerate(self.jobs, 1)
            if job["state"] and job["cluster"] in clusters
        ]
        return commands.Answer("".join(lines), self.complaint)

    def run(self, state="COMPLETED"):
        subprocess.call([self.jobs[-1]["script"]], start_new_session=True)
        self.jobs[-1]["state"] = state
        return self.jobs[-1]["script"].parent

    def pool(self, keys='system = "slurm"', timeout=None, command=COMMAND):
        """With one job submitted."""
        (self.folder / "p.toml").write_text(PROBLEM.format(keys, command=command))
        problem = load_program_problem(self.folder / "p.toml")
        pool = pool_module.QueuePool(problem, problem.function.queue(timeout), 1, timeout, self.folder, self.notes)
        pool.submit(0, REQUEST)
        assert pool.collect(0.1) is None
        return pool

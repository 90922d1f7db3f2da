"""Running the product as its users do."""

import contextlib
import csv
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
import uuid
from pathlib import Path

import numpy as np
import psutil
import pytest

CHECKOUT = Path(__file__).resolve().parents[2]
STAND_IN = f"{shlex.quote(sys.executable)} -I -S {shlex.quote(str(Path(__file__).with_name('stand_in.py')))}"

PROGRESS_LINE = re.compile(r"^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d +\d+% .*\n", re.M)


def shared(name):
    path = CHECKOUT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"other people's data is not beside the checkout: {name}")
    return path


def original(name):
    path = Path(os.environ.get("PISA_ORIGINALS", "/nowhere"), name)
    if not path.exists():
        pytest.skip(f"no {name} of ETH's in $PISA_ORIGINALS")
    return path


def tool(name):
    if not shutil.which(name):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return shutil.which(name)


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.005)
    return found


class Shell:
    def __init__(self, folder):
        self.folder = folder
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        self.environment = {**os.environ, "PATH": path, "PISA_TEST_MARK": uuid.uuid4().hex}
        self._started = []

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return path

    def read(self, name):
        return (self.folder / name).read_text(encoding="utf-8")

    def json(self, name):
        return json.loads(self.read(name))

    def rows(self, name):
        with (self.folder / name).open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    def points(self, name):
        return np.loadtxt(self.folder / name, ndmin=2)

    def start(self, command, **options):
        streams = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        words = shlex.split(command) if isinstance(command, str) else command
        self._started.append(
            subprocess.Popen(words, cwd=self.folder, env=self.environment, text=True, **(streams | options))
        )
        return self._started[-1]

    def finish(self, process, status=0, stdin=None):
        out, err = process.communicate(stdin, timeout=240)
        assert process.returncode == status, f"{process.args}\n{out}\n{err}"
        assert "Traceback" not in (err or "") or "the end of" in err
        # Whether a line of progress appears depends on how busy the machine is.
        return subprocess.CompletedProcess(process.args, status, out, err and PROGRESS_LINE.sub("", err))

    def run(self, command, status=0, stdin=None):
        return self.finish(self.start(command), status, stdin)

    def descendants(self):
        """Whatever this shell started, wherever it has moved since."""
        found = []
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error):
                if process.environ().get("PISA_TEST_MARK") == self.environment["PISA_TEST_MARK"]:
                    found.append(process)
        return found

    def close(self):
        try:
            until(lambda: not self.descendants(), seconds=5)
        finally:
            for process in self.descendants():
                with contextlib.suppress(psutil.Error):
                    process.send_signal(signal.SIGKILL)
            for process in self._started:
                with process:
                    process.kill()


def side_of(monitor, role):
    """The process of a running command that writes to the log of `role`."""

    def find():
        if monitor.poll() is not None:
            raise psutil.NoSuchProcess(monitor.pid)
        for child in psutil.Process(monitor.pid).children(recursive=True):
            with contextlib.suppress(psutil.Error):
                if any(file.fd == 1 and file.path.endswith(f"{role}.log") for file in child.open_files()):
                    return child
        return None

    return until(find)

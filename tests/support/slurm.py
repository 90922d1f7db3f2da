"""A real SLURM of one node on loopback, from Debian's slurm-wlm and munge. It needs no root and no cgroups.

    python tests/support/slurm.py COMMAND...

starts one, runs the command with it, and stops it.
"""

import contextlib
import getpass
import os
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
ReturnToService=2
KillWait=3
MessageTimeout=4
NodeName=node NodeHostname={host} NodeAddr=127.0.0.1 CPUs={cores} RealMemory=64000
PartitionName=main Nodes=node Default=YES
{further}
"""
#: SLURM listens where the machine's name leads. The daemons get a name of their own, so that this is loopback.
HOST = "localhost"
_RENAMED = ["unshare", "--uts", *["--map-current-user", "--keep-caps"] * (os.geteuid() != 0)]
_RENAMED += ["sh", "-c", f'hostname {HOST} && exec "$@"', "-"]


def _free_ports(count):
    with contextlib.ExitStack() as stack:
        return [stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)]


class Slurm:
    def __init__(self, cores=4, further=""):
        self._temporary = tempfile.TemporaryDirectory(prefix="slurm-", dir="/tmp")
        self.folder, self._daemons = Path(self._temporary.name), {}
        values = {"host": HOST, "user": getpass.getuser(), "folder": self.folder, "cores": cores, "further": further}
        (self.folder / "slurm.conf").write_text(CONFIGURATION.format(ports=_free_ports(2), **values))
        (self.folder / "key").write_bytes(os.urandom(128))
        (self.folder / "key").chmod(0o600)
        self.settings = {"SLURM_CONF": str(self.folder / "slurm.conf")}

    def __enter__(self):
        with contextlib.ExitStack() as stack:
            stack.push(self)
            files = {"socket": "munge", "key-file": "key", "pid-file": "munged.pid", "seed-file": "seed"}
            self._start(
                "munged", "--foreground", "--force", *(f"--{key}={self.folder / name}" for key, name in files.items())
            )
            self._await((self.folder / "munge").exists)
            self.start_controller()
            self._start("slurmd", "-D", "-N", "node")
            self._await(lambda: self.run("sinfo", "-h", "-o", "%t").strip() == "idle")
            stack.pop_all()
        return self

    def _start(self, name, *arguments):
        with (self.folder / f"{name}.log").open("ab") as log:
            command = [*_RENAMED, f"/usr/sbin/{name}", *arguments]
            self._daemons[name] = subprocess.Popen(command, env=os.environ | self.settings, stdout=log, stderr=log)

    def _await(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            if time.monotonic() > deadline or any(daemon.poll() is not None for daemon in self._daemons.values()):
                raise RuntimeError("".join(log.read_text()[-2000:] for log in self.folder.glob("*.log")))
            time.sleep(0.1)

    def start_controller(self):
        self._start("slurmctld", "-D", "-i")

    def stop(self, name):
        daemon = self._daemons.pop(name)
        daemon.terminate()
        daemon.wait()

    def pids(self):
        return [daemon.pid for daemon in self._daemons.values()]

    def run(self, *command):
        return subprocess.run(command, env=os.environ | self.settings, capture_output=True, text=True).stdout

    def jobs(self, states="pending,running,completing,suspended"):
        return self.run("squeue", "-h", "-o", "%i", "-t", states).split()

    def __exit__(self, *_):
        with self._temporary:
            try:
                if {"slurmctld", "slurmd"} <= self._daemons.keys():
                    self.run("scancel", "--me")
                    self._await(lambda: not self.jobs())
            finally:
                for name in reversed(list(self._daemons)):
                    self.stop(name)


if __name__ == "__main__":
    with Slurm() as slurm:
        status = subprocess.call(sys.argv[1:], env=os.environ | slurm.settings)
    sys.exit(status)

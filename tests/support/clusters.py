"""A real Dask scheduler and workers on loopback."""

import socket
import subprocess
import sys

# So that the scheduler fails if it needs any of our packages.
_WITHOUT_OURS = (
    "import sys; sys.modules.update(dict.fromkeys(['pisa_protocol', 'pisa_variators', 'pisa_monitors', 'pisa_moo']));"
    " from distributed.cli.dask_scheduler import main; main()"
)
_LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
_QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def start_cluster(shell, workers=2):
    """Its address, and its processes with the scheduler first."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    scheduler = shell.start([sys.executable, "-c", _WITHOUT_OURS, "--port", str(port), *_LOCAL], **_QUIET)
    return address, [scheduler, *(start_worker(shell, address) for _ in range(workers))]


def start_worker(shell, address, threads=1):
    """It runs in a folder of its own."""
    elsewhere = shell.folder / "elsewhere"
    elsewhere.mkdir(exist_ok=True)
    worker = ["dask", "worker", address, "--nthreads", str(threads), "--no-nanny", *_LOCAL]
    return shell.start(["env", "-C", str(elsewhere), *worker], **_QUIET)

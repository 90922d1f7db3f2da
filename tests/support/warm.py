"""The `pisa` command without its start: a process that has done the slow imports forks once for each call.

Each call is still a process of its own, with its own streams, folder and exit status. Linux only.
"""

import contextlib
import functools
import gc
import importlib
import os
import pickle
import resource
import socket
import subprocess
import sys
import tempfile

IMPORTED = (
    "pisa_monitors.cli.running",
    "pisa_variators.user.variator",
    "pisa_variators.user.sources.program",
    "pisa_variators.user.search.guidance.guide",
    "pisa_monitors.cli.studying",
    "pisa_selectors.ibea",
    "pisa_selectors.nsga2",
    "moocore",
)
#: A fork cannot change what /proc shows of its environment. This limit, which nothing else uses, is inherited as well.
MARK = getattr(resource, "RLIMIT_RTTIME", None)
_LONGEST_REQUEST = 2**17


@functools.cache
def _server(owner):
    """It ends with the process `owner`."""
    ours, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    with theirs:
        command = [sys.executable, "-P", __file__, str(theirs.fileno())]
        return ours, subprocess.Popen(command, stdin=subprocess.DEVNULL, pass_fds=[theirs.fileno()])


def run(words, folder, environment, mark, stdin, seconds):
    """As `subprocess.run`, with text."""
    channel, _ = _server(os.getpid())
    with contextlib.ExitStack() as stack:
        outputs = [stack.enter_context(tempfile.TemporaryFile("w+")) for _ in range(2)]
        given = stack.enter_context(tempfile.TemporaryFile("w+"))
        given.write(stdin or "")
        given.seek(0)
        request = pickle.dumps((list(map(str, words)), folder, environment, mark))
        socket.send_fds(channel, [request], [file.fileno() for file in (given, *outputs)])
        channel.settimeout(seconds)
        try:
            status = int(channel.recv(16))
        except BaseException:
            _server.cache_clear()  # its answer would be taken for that of the next call
            raise
        for file in outputs:
            file.seek(0)
        return subprocess.CompletedProcess(words, status, *(file.read() for file in outputs))


def _serve(channel):
    """Returns only in a fork, with its request."""
    while True:
        request, streams, _, _ = socket.recv_fds(channel, _LONGEST_REQUEST, 3)
        if not request:
            os._exit(0)
        if not (child := os.fork()):
            channel.close()
            for number, stream in enumerate(streams):
                os.dup2(stream, number)
        for stream in streams:
            os.close(stream)
        if not child:
            return pickle.loads(request)
        channel.send(b"%d" % os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))


def _build(model):
    model.model_rebuild()
    for subclass in model.__subclasses__():
        _build(subclass)


def main():
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the command has it
    for name in IMPORTED:
        importlib.import_module(name)
    _build(importlib.import_module("pisa_protocol.inputs.models").Model)
    gc.freeze()  # or each fork would copy the pages that the collector looks at
    words, folder, environment, mark = _serve(socket.socket(fileno=int(sys.argv[1])))
    resource.setrlimit(MARK, (mark, resource.getrlimit(MARK)[1]))
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    # What multiprocessing finds here, it runs again in each process that it starts.
    sys.argv = [os.path.join(os.path.dirname(sys.executable), "pisa"), *words[1:]]
    sys.modules["__main__"].__file__ = sys.argv[0]
    importlib.import_module("pisa_monitors.cli").console()


if __name__ == "__main__":
    main()

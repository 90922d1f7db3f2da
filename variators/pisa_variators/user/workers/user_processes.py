"""Processes that a user's function starts by multiprocessing should work as they do without us."""

import os
import sys
import tempfile
from pathlib import Path

from pisa_protocol.hosting.processes import ProcessGroup
from pisa_protocol.hosting.scratch import LONGEST_SOCKET_PATH, name_socket_folder

_ADDED_FOR_A_SOCKET = len("/pymp-12345678/listener-12345678")


def prepare_for_multiprocessing(scratch: Path) -> None:
    """In a new worker. Its temporary files then go to `scratch`."""
    if server := sys.modules.get("multiprocessing.forkserver"):
        server._forkserver.__init__()  # the one that came with the fork is another process's child
    if len(os.fsencode(scratch)) + _ADDED_FOR_A_SOCKET > LONGEST_SOCKET_PATH:
        from multiprocessing import util

        short = name_socket_folder()
        _guarded.append(ProcessGroup(short))
        tempfile.tempdir = str(short)
        util.get_temp_dir()
    tempfile.tempdir = str(scratch)


#: A group ends with the last reference to it.
_guarded: list[ProcessGroup] = []

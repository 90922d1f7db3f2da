"""Temporary folders."""

import contextlib
import os

from pisa_protocol.hosting import scratch, system
from pisa_protocol.hosting.processes import ProcessGroup


def test_without_shared_memory_the_exchange_is_still_private_and_short(tmp_path, monkeypatch):
    awkward = tmp_path / "a long name with spaces é"
    awkward.mkdir()
    monkeypatch.setattr(system, "MEMORY_FOLDER", str(tmp_path / "missing"))
    monkeypatch.setattr("tempfile.tempdir", str(awkward))
    folder = scratch.name_exchange_folder()
    with contextlib.closing(ProcessGroup(folder)):
        assert folder.stat().st_mode & 0o777 == 0o700
    assert not folder.exists()
    assert " " not in str(folder)
    assert len(str(folder)) < 90


def test_only_our_own_abandoned_folders_are_removed(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    ours = scratch.name_scratch_folder().name.replace(f"-{os.getpid()}-", "-20261224-")  # no process has such an id
    for name in (ours, "pisa-moo-20261224-trial"):
        (tmp_path / name).mkdir()
        os.utime(tmp_path / name, (0, 0))
    scratch.name_scratch_folder()
    assert os.listdir(tmp_path) == ["pisa-moo-20261224-trial"]

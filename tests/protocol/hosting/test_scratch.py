"""Temporary folders."""

import contextlib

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

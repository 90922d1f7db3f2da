"""Origins, their versions, and the watch over inputs."""

import os
import random
import time

import pytest

from pisa_problem.origin.inputs import Inputs
from pisa_problem.origin.origin import CHANGING, Origin, differences, in_words, joined
from pisa_problem.origin.versions import Versions, mismatch
from pisa_problem.origin.watching import InputWatch
from pisa_protocol.inputs import snapshots
from pisa_protocol.inputs.text import read_text

BASE = Origin({"sim.sh": "1", "k.dat": "2"}, {"load": "100"}, {"late.py": "3"})


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (Origin(BASE.files, {"load": "300"}), "load was 100, and is now 300"),
        (Origin(BASE.files | {"k.dat": "9"}), "k.dat has changed"),
        (Origin(BASE.files | {"more.dat": "9"}), "more.dat is new"),
        (Origin({"sim.sh": "1"}), "k.dat is no longer used"),
        (Origin(BASE.files, found={"late.py": "9"}), "late.py has changed"),
        (Origin(BASE.files | {"late.py": "9"}), "late.py has changed"),
        (Origin({"sim.sh": "2", "k.dat": "1"}), "sim.sh has changed; k.dat has changed"),
        (Origin({"sim.sh": "1", "/elsewhere/k.dat": "2"}), ""),
        (Origin(BASE.files, {"other": "5"}, {"other.py": "7"}), ""),
    ],
)
def test_what_counts_as_a_difference(other, words):
    assert in_words(differences(BASE, other)) == words
    assert bool(differences(other, BASE)) == bool(words)


def test_code_is_compared_only_within_one_python():
    old, edited, upgraded = (Origin(constants={"f": text}) for text in ("#a/3.11", "#b/3.11", "#c/3.12"))
    assert in_words(differences(old, edited)) == "f has changed"
    assert not differences(old, upgraded)


def test_a_number_that_two_versions_made_belongs_to_neither():
    other = Origin(BASE.files, {"load": "300"})
    assert len(Versions([BASE, joined(BASE, other), other])) == 3
    assert len(Versions([BASE, joined(BASE, Origin(BASE.files, found={"a.py": "1"}))])) == 1


@pytest.mark.parametrize("seed", range(20))
def test_no_version_holds_two_contents_of_a_file(seed):
    rng = random.Random(seed)
    origins = [
        Origin(found={name: rng.choice("12") for name in rng.sample("abc", rng.randint(0, 2))}) for _ in range(9)
    ]
    versions, contents = Versions([None, *origins]), {}
    for origin in origins:
        for name, content in origin.found.items():
            assert contents.setdefault((versions.number(origin), name), content) == content
    has_a_change = any(len({origin.found.get(name) for origin in origins} - {None}) > 1 for name in "abc")
    assert (len(versions) > 1) == has_a_change


def test_a_mismatch_counts_only_the_origins_that_are_known():
    assert mismatch([None, BASE, BASE, Origin(BASE.files)], Origin(BASE.files, {"load": "3"}))[0] == 2


def write(path, text):
    """Replace the file, since the clock of a file system may not have moved since the last write."""
    path.with_suffix(".new").write_text(text)
    return path.with_suffix(".new").replace(path)


def test_a_run_reads_a_held_file_as_it_was_and_watches_one_that_is_too_large(tmp_path, monkeypatch):
    monkeypatch.setattr(snapshots.limits, "HELD_BYTES", 10)
    small, large = write(tmp_path / "small", "1"), write(tmp_path / "large", "1" * 20)
    inputs = Inputs.of(tmp_path, held=[small, large])
    with snapshots.holding([small, large]):
        watch = InputWatch(inputs)
        began = watch.begin()
        write(small, "2")
        assert (read_text(small), watch.end(began)) == ("1", inputs.origin)
        write(large, "2" * 20)
        assert watch.end(began).files["large"] == CHANGING
        assert in_words(differences(inputs.origin, watch.end(watch.begin()))) == "large has changed"
    assert read_text(small) == "2"


def test_a_named_file_is_an_input_unless_the_program_writes_it(tmp_path):
    log, mesh = write(tmp_path / "log", ""), write(tmp_path / "mesh", "fine")
    watch, origins = InputWatch(Inputs.of(tmp_path, named=[log, mesh])), []
    for step in range(6):
        write(mesh, "coarse" if step >= 4 else "fine")
        began = watch.begin()
        if step != 2:
            write(log, "." * (step + 1))
        origins.append(watch.end(began))
    assert list(map(Versions(origins).number, origins)) == [1, 1, 1, 1, 2, 2]
    assert list(origins[-1].found_inputs()) == ["mesh"]


@pytest.mark.parametrize(("edited_after_its_end", "words"), [(True, ""), (False, "sim.sh changed before")])
def test_a_batch_job_sees_only_the_edits_from_before_its_end(tmp_path, edited_after_its_end, words):
    script = write(tmp_path / "sim.sh", "old")
    watch = InputWatch(Inputs.of(tmp_path, opened=[script]))
    began = watch.begin_a_job()
    changed = write(script, "newer").stat().st_ctime_ns
    found = in_words(differences(began, watch.end_a_job(began, changed - edited_after_its_end)))
    assert found[: len(words) or None] == words


def test_a_large_file_is_hashed_again_only_if_its_stamp_has_changed(tmp_path, monkeypatch):
    monkeypatch.setattr(snapshots, "LARGE_BYTES", 1)
    path, hashed, real = write(tmp_path / "mesh", "fine"), [], snapshots.hashlib.file_digest
    monkeypatch.setattr(snapshots.hashlib, "file_digest", lambda *given: hashed.append(1) or real(*given))
    time.sleep(0.05)
    first, before = snapshots.digest(path), path.stat()
    assert (snapshots.digest(path), len(hashed)) == (first, 1)
    path.write_text("rude")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert snapshots.digest(path) != first


def test_a_file_that_the_work_has_just_written_is_no_input(tmp_path):
    watch = InputWatch(Inputs.of(tmp_path))
    began, file = watch.begin(), tmp_path / "out.txt"
    file.write_text("1")
    # The clock of the files may be a tick behind the one by which the work began.
    assert not watch.end(began, [str(file)], file.stat().st_ctime_ns + 4_000_000).found
    assert watch.end(began, [str(file)], file.stat().st_ctime_ns + 10**9).found

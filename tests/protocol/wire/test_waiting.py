import errno
import threading

import pytest
import watchdog.observers

from pisa_protocol.wire import waiting


def wait_for_a_late_file(tmp_path):
    """Returns the lengths of the pauses between the looks."""
    state, idles = tmp_path / "sta", []
    writer = threading.Timer(2 * waiting.SLOW_SECONDS, state.write_text, ["2"])
    writer.start()
    waiter = waiting.Waiter(str(state), poll=0.05)
    assert waiter.wait(lambda: state.exists() or None, idles.append)
    waiter.close()
    writer.join()
    return idles


def test_a_change_of_the_state_raises_an_event(tmp_path):
    events = waiting.StateEvents(str(tmp_path / "sta"))
    (tmp_path / "var").write_text("3")
    assert not events.changed.wait(0.1)
    (tmp_path / "sta").write_text("3")
    assert events.changed.wait(30)
    events.close()


def test_a_long_wait_takes_few_looks_and_leaves_no_thread(tmp_path):
    threads = threading.active_count()
    assert len(wait_for_a_late_file(tmp_path)) < 100
    assert threading.active_count() == threads


@pytest.mark.parametrize("trouble", ["no instance left", "no events"])
def test_waiting_works_without_events(tmp_path, monkeypatch, trouble):
    asked = []

    def schedule(*_, **__):
        asked.append(True)
        if trouble == "no instance left":
            raise OSError(errno.EMFILE, "inotify instance limit reached")

    monkeypatch.setattr(watchdog.observers.Observer, "schedule", schedule)
    assert wait_for_a_late_file(tmp_path)
    assert asked

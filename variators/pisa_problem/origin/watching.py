"""Watches the inputs that a run cannot hold, so that each number gets the origin that it really has."""

import time
from collections import deque
from collections.abc import Iterable, Mapping

from pisa_protocol.inputs.snapshots import Stamp, digest_on_disk, held, stamp_of

from .inputs import Inputs, name_in, shortened
from .origin import CHANGING, Origin, differences

#: One look takes this many files in turn, and more the longer the last one is ago. That bounds its share of the time.
FILES_PER_LOOK, FILES_PER_SECOND = 100, 1000
#: At most this many data files are found by watching what a function opens.
MOST_FOUND = 100
#: Files get their times from a coarse clock, which may lag behind the precise one by this many nanoseconds.
FILE_CLOCK_LAG = 15_000_000


class InputWatch:
    """Call `begin` before a piece of work, and `end` after it."""

    def __init__(self, inputs: Inputs) -> None:
        kept = {} if inputs.is_shipped else {name: held(inputs.path(name)) for name in inputs.origin.files}
        # A file may have been edited in the moment between its hashing and the start of the run.
        digests = {name: shortened(file.digest) for name, file in kept.items() if file}
        self._inputs, self._origin = inputs, inputs.origin.with_digests(digests)
        opened, named = ([], []) if inputs.is_shipped else (inputs.opened, inputs.named)
        names = [*opened, *(name for name, file in kept.items() if not file)]
        #: The stamp of each watched file when it was last hashed. It is empty before the first look.
        self._stamps: dict[str, Stamp | tuple[()] | None] = dict.fromkeys(names, ())
        self._turns, self._looked = deque(self._stamps), 0.0
        #: The named files that may be inputs or outputs, with their stamps at the beginning of the work.
        self._undecided: dict[str, Stamp | None] = dict.fromkeys(named)
        self._room = MOST_FOUND

    def begin(self) -> Origin:
        """Return the origin as it is now."""
        self._undecided = {name: stamp_of(self._inputs.path(name)) for name in self._undecided}
        self._look()
        return self._origin

    def end(self, began: Origin, read: Iterable[str] = (), since: int = 0) -> Origin:
        """Return the origin of the work that `began` with that origin.

        It `read` these data files. One that was written after the time `since`, in nanoseconds, is its own output.
        """
        first = [name_in(self._inputs.home, path) for path in read]
        self._sort_named_files()
        for name in first:
            is_new = name not in self._stamps and self._room > 0
            if is_new and (stamp := stamp_of(self._inputs.path(name))) and stamp[2] < since - FILE_CLOCK_LAG:
                self._room -= 1
                self._watch(name)
        self._look(name for name in first if name in self._stamps)
        if self._origin is began:
            return began
        then, now = began.files | began.found, self._origin.files | self._origin.found
        then = {name: own for name, own in then.items() if own != CHANGING}
        return self._origin.with_digests({name: CHANGING for name, own in then.items() if now.get(name, own) != own})

    def _sort_named_files(self) -> None:
        """A named file that the work has left alone is an input. One that changes twice in a row is an output."""
        for name, stamp in list(self._undecided.items()):
            is_unchanged = stamp == stamp_of(self._inputs.path(name))
            if is_unchanged or self._origin.found.get(name) == CHANGING:
                del self._undecided[name]
            if is_unchanged:
                self._watch(name)
            else:
                self._origin = self._origin.with_digests({name: CHANGING})

    def begin_a_job(self) -> Origin:
        """Return the origin of a batch job that is submitted now. Many run at once, so each notes the named files."""
        while self._undecided:
            self._watch(self._undecided.popitem()[0])
        return self.begin()

    def end_a_job(self, began: Origin, ended: float) -> Origin:
        """Return the origin of a batch job that `began` with that origin, and `ended` at that time in nanoseconds.

        The job got copies of most inputs at its submission, so only the files that it read in place may differ.
        """
        now = self.begin_a_job()
        earlier = [name for name in self._inputs.opened if (stamp := self._stamps.get(name)) and stamp[2] <= ended]
        changed = {own.name for own in differences(began, now)}.intersection([*earlier, *self._inputs.named])
        return began.with_digests(dict.fromkeys(sorted(changed), CHANGING))

    def add_found(self, digests: Mapping[str, str]) -> None:
        """Add files that were read once and for all, such as modules. They are given by path."""
        named = {name_in(self._inputs.home, path): shortened(found) for path, found in digests.items()}
        self._origin = self._origin.with_digests(named)

    def _watch(self, name: str) -> None:
        self._stamps[name] = ()
        self._turns.append(name)
        self._check(name)

    def _look(self, first: Iterable[str] = ()) -> None:
        if not self._turns:
            return
        now = time.monotonic()
        count = FILES_PER_LOOK + int(FILES_PER_SECOND * (now - self._looked)) if self._looked else len(self._turns)
        self._looked = now
        for name in first:
            self._check(name)
        for _ in range(min(count, len(self._turns))):
            self._check(self._turns[0])
            self._turns.rotate(-1)

    def _check(self, name: str) -> None:
        path = self._inputs.path(name)
        if (stamp := stamp_of(path)) != self._stamps[name]:
            self._stamps[name] = stamp
            self._origin = self._origin.with_digests({name: shortened(digest_on_disk(path))})

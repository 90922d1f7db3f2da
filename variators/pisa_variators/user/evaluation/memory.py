"""What a run knows about designs: so that none is evaluated twice, and so that a run can be replayed."""

import hashlib
import struct

import numpy as np

from pisa_protocol.arrays import Floats

from .journal import Journal, Record


class Memory:
    """Responses by design; None for a failure. For a noisy problem the place in the run is part of the key."""

    def __init__(self, journal: Journal | None, *, noisy: bool) -> None:
        self.journal, self._noisy = journal, noisy
        self.known: dict[bytes, list[float] | None] = {}
        self.failures: list[Record] = []
        #: The last generation with a stored evaluation; those before it were complete.
        self.stored_generations = 0
        self._last_stored_keys: set[bytes] = set()
        if journal:
            self._load(journal)

    def _load(self, journal: Journal) -> None:
        for record in journal.records():
            key = self._note(record)
            if record.generation > self.stored_generations:
                self.stored_generations, self._last_stored_keys = record.generation, set()
            if record.generation == self.stored_generations:
                self._last_stored_keys.add(key)

    def key(self, design: Floats, generation: int, slot: int) -> bytes:
        place = struct.pack("qq", generation, slot) if self._noisy else b""
        return hashlib.blake2b(design.tobytes() + place, digest_size=16).digest()

    def _note(self, record: Record) -> bytes:
        key = self.key(np.array(record.design), record.generation, record.slot)
        self.known[key] = record.values
        if record.error is not None:
            self.failures.append(record)
        return key

    def store(self, records: list[Record]) -> None:
        if self.journal:
            self.journal.append(records)
        for record in records:
            self._note(record)

    def has_diverged(self, generation: int, keys: list[bytes]) -> bool:
        """Whether this generation differs from the one that the stored run made."""
        if generation < self.stored_generations:
            return any(key not in self.known for key in keys)
        return generation == self.stored_generations and not self._last_stored_keys <= set(keys)

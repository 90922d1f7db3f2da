"""The random numbers of a user's function: its own for each evaluation, and the same for any number of workers."""

import pickle
import random
from typing import Any

import numpy as np

from .user_state import reachable

_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)


class RandomSources:
    """`random`, `numpy.random`, and the generators that the function can reach."""

    def __init__(self, function: object) -> None:
        self._generators: list[Any] = [
            thing
            for thing in reachable(function)
            if issubclass(type(thing), _GENERATORS) and not isinstance(thing, random.SystemRandom)
        ]

    def seed(self, seed: bytes) -> None:
        words = np.frombuffer(seed, "<u4").tolist()
        random.seed(seed)
        np.random.seed(words)
        for number, generator in enumerate(self._generators, 1):
            if isinstance(generator, random.Random):
                generator.seed(seed + b"%d" % number)
            elif isinstance(generator, np.random.RandomState):
                generator.seed([*words, number])
            else:
                generator.bit_generator.state = type(generator.bit_generator)([*words, number]).state

    def state(self) -> tuple[object, bytes]:
        """Changes when a number is drawn from any of them."""
        return random.getstate(), pickle.dumps([np.random.get_state(legacy=False), self._generators])

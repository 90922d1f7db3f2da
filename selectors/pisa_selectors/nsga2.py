"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan 2002)."""

import numpy as np
from pydantic import Field

from pisa_protocol.arrays import Floats, Integers

from .kernels._nsga2 import crowded_fitness
from .ranking import RankingParameters, RankingSelector
from .sorting import Sorting, sort_fronts


class Nsga2Parameters(RankingParameters):
    sorting: Sorting = Field("arena", description="Nondominated sorting; all give the same ranks")


class Nsga2(RankingSelector[Nsga2Parameters]):
    """Selection by nondominated rank and crowding distance (Deb et al. 2002)."""

    def survive(self, objectives: Floats, count: int) -> tuple[Integers, Floats]:
        return survive_by_crowding(objectives, count, self.parameters.sorting)


def survive_by_crowding(objectives: Floats, count: int, sorting: Sorting = "arena") -> tuple[Integers, Floats]:
    ranks = sort_fronts(objectives, sorting, count).ranks
    fitness = crowded_fitness(objectives, ranks, objectives.T.argsort(axis=1))
    survivors = fitness.argsort()[:count].astype(np.int64, copy=False)
    return survivors, fitness[survivors]

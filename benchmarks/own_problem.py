"""A user's own ZDT1: for `pisa run`, or as a script: own_problem.py POPULATION GENERATIONS SEED"""

import sys

import numpy as np

from own_zdt1 import many_designs, one_design
from pisa_moo import Problem, Real

single = Problem(one_design, [Real("x", 0, 1, size=30)], ["f1", "f2"])
vectorised = Problem(many_designs, [Real("x", 0, 1, size=30)], ["f1", "f2"], vectorized=True)

if __name__ == "__main__":
    from pisa_moo import optimize

    population, generations, seed = map(int, sys.argv[1:])
    np.savetxt("front.txt", optimize(vectorised, population=population, generations=generations, seed=seed).objectives)

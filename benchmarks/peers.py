"""One run in another library, as a whole command: peers.py LIBRARY ALGORITHM PROBLEM DIM POPULATION GENERATIONS SEED

Each gets SBX and polynomial mutation of index 20 and a mutation rate of 1/n, and writes front.txt.
"""

import sys

import numpy as np

library, algorithm, problem = sys.argv[1:4]
dim, population, generations, seed = map(int, sys.argv[4:])
variables = 30 if problem == "zdt1" else dim + 9


def with_pymoo():
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    operators = {"crossover": SBX(prob=1.0, eta=20), "mutation": PM(prob=1.0, eta=20)}
    if algorithm == "moead":
        from pymoo.algorithms.moo.moead import MOEAD

        share = np.linspace(0, 1, population)
        method = MOEAD(np.column_stack((share, 1 - share)), n_neighbors=20, prob_neighbor_mating=1.0, **operators)
    elif algorithm == "spea2":
        from pymoo.algorithms.moo.spea2 import SPEA2

        method = SPEA2(pop_size=population, **operators)
    else:
        from pymoo.algorithms.moo.nsga2 import NSGA2

        method = NSGA2(pop_size=population, **operators)
    sizes = {} if problem == "zdt1" else {"n_var": variables, "n_obj": dim}
    return minimize(get_problem(problem, **sizes), method, ("n_gen", generations), seed=seed).F


def with_pygmo():
    import pygmo

    function = pygmo.zdt(1, variables) if problem == "zdt1" else pygmo.dtlz(2, variables, dim)
    method = pygmo.nsga2(gen=generations - 1, cr=0.999, eta_c=20, m=1 / variables, eta_m=20, seed=seed)
    return pygmo.algorithm(method).evolve(pygmo.population(function, population, seed=seed)).get_f()


def with_platypus():
    import random

    import platypus

    random.seed(seed)
    variation = platypus.GAOperator(platypus.SBX(1.0, 20), platypus.PM(1, 20))
    method = platypus.IBEA(platypus.ZDT1(), population_size=population, variator=variation)
    method.run(population * generations)
    return [list(solution.objectives) for solution in method.result]


np.savetxt("front.txt", {"pymoo": with_pymoo, "pygmo": with_pygmo, "platypus": with_platypus}[library]())

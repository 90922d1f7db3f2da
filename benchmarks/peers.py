"""One run in another library, as a whole command.

Usage: peers.py LIBRARY ALGORITHM PROBLEM DIM POPULATION GENERATIONS FORM SEED

Each gets SBX and polynomial mutation of index 20 and a mutation rate of 1/n, and writes front.txt.
"""

import sys

import numpy as np

from own_zdt1 import many_designs, one_design

library, algorithm, problem = sys.argv[1:4]
dim, population, generations = map(int, sys.argv[4:7])
form, seed = sys.argv[7], int(sys.argv[8])
variables = {"zdt1": 30, "dtlz2": dim + 9, "wfg4": 2 * (dim - 1) + 20}[problem]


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
    elif algorithm == "nsga3":
        from pymoo.algorithms.moo.nsga3 import NSGA3
        from pymoo.util.ref_dirs import get_reference_directions

        layers = {3: [(12, 1.0)], 8: [(3, 1.0), (2, 0.5)]}[dim]
        lattices = [get_reference_directions("das-dennis", dim, n_partitions=n, scaling=s) for n, s in layers]
        method = NSGA3(np.vstack(lattices), pop_size=population, **operators)
    elif algorithm == "sms-emoa":
        from pymoo.algorithms.moo.sms import SMSEMOA

        method = SMSEMOA(pop_size=population, **operators)
    elif algorithm == "spea2":
        from pymoo.algorithms.moo.spea2 import SPEA2

        method = SPEA2(pop_size=population, **operators)
    else:
        from pymoo.algorithms.moo.nsga2 import NSGA2

        method = NSGA2(pop_size=population, **operators)
    sizes = {} if problem == "zdt1" else {"n_var": variables, "n_obj": dim}
    function = get_problem(problem, **sizes) if form == "built-in" else own_pymoo_problem()
    result = minimize(function, method, ("n_gen", generations), seed=seed)
    return result.pop.get("F") if algorithm == "nsga3" else result.F  # its result has only one point for each line


def own_pymoo_problem():
    from pymoo.core.problem import Problem

    class Own(Problem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = list(one_design(x)) if self.elementwise else many_designs(x)

    return Own(n_var=variables, n_obj=dim, xl=0, xu=1, elementwise=form == "one design a call")


class OwnPygmoProblem:
    def fitness(self, x):
        return one_design(x)

    def get_bounds(self):
        return [0] * variables, [1] * variables

    def get_nobj(self):
        return dim


def with_pymoors():
    import pymoors

    method = pymoors.Nsga2(
        sampler=pymoors.RandomSamplingFloat(min=0.0, max=1.0),
        crossover=pymoors.SimulatedBinaryCrossover(distribution_index=20),
        mutation=pymoors.GaussianMutation(gene_mutation_rate=1 / variables, sigma=0.05),  # it has no polynomial one
        fitness_fn=many_designs,
        constraints_fn=pymoors.Constraints(lower_bound=0.0, upper_bound=1.0),
        num_vars=variables,
        population_size=population,
        num_offsprings=population,
        num_iterations=generations - 1,
        mutation_rate=1.0,
        crossover_rate=1.0,
        keep_infeasible=False,
        verbose=False,
        seed=seed,
    )
    method.run()
    return method.population.fitness


def with_pygmo():
    import pygmo

    function = pygmo.zdt(1, variables) if problem == "zdt1" else pygmo.dtlz(2, variables, dim)
    function = function if form == "built-in" else OwnPygmoProblem()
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


PEERS = {"pymoo": with_pymoo, "pygmo": with_pygmo, "platypus": with_platypus, "pymoors": with_pymoors}
np.savetxt("front.txt", PEERS[library]())

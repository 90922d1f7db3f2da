import itertools
import json
import math

import moocore
import numpy as np
import pytest
from pymoo.problems import get_problem
from scipy.optimize import linprog

import samples
from commands import shared
from components import evolve, variator
from pisa_protocol import Aims, InputError
from pisa_protocol.dominance import dominated_by
from pisa_variators.problems.knapsack.instance import parse_instance

CASES = [
    *((f"zdt{number}", None, {}) for number in (1, 2, 3, 4, 6)),
    ("zdt5", None, {"normalize": False}),
    ("kur", None, {}),
    *((f"dtlz{number}", dim, {}) for number in range(1, 8) for dim in (2, 3, 5)),
]


@pytest.mark.parametrize(("name", "dim", "options"), CASES)
def test_problems_agree_with_pymoo(name, dim, options):
    ours = variator(name, dim)
    sizes = {"n_var": ours.width, "n_obj": dim} if dim else {}
    theirs = get_problem("kursawe" if name == "kur" else name, **options, **sizes)
    designs = ours.create(2000)
    values = ours.evaluate(designs).values
    assert values == pytest.approx(theirs.evaluate(designs), abs=1e-9, rel=1e-12)
    assert designs.min(axis=0) == pytest.approx(theirs.xl, abs=0.05)
    assert designs.max(axis=0) == pytest.approx(theirs.xu, abs=0.05)
    assert (values >= [objective.bound for objective in ours.objectives]).all()


def test_the_usual_sizes():
    names = ["zdt1", "zdt4", "zdt5", "zdt6", "dtlz1", "dtlz2", "dtlz7", "kur", "sch", "dtlz1-moead", "dtlz2-moead"]
    assert [variator(name).width for name in names] == [30, 10, 80, 10, 7, 12, 22, 3, 1, 10, 10]
    assert (len(variator("zdt3").true_front()), len(variator("dtlz2").true_front())) == (500, 990)


@pytest.mark.parametrize(
    "name", [*(f"zdt{n}" for n in (1, 2, 3, 4, 6)), *(f"dtlz{n}" for n in (1, 2, 4, 5, 6, 7)), "sch"]
)
def test_a_search_comes_close_to_the_true_front_and_never_beats_it(name):
    front, found = variator(name).true_front(), evolve("nsga2", variator(name), 100, 400).values
    assert moocore.is_nondominated(front, keep_weakly=True).all()
    assert moocore.igd_plus(found, front) < 0.06
    assert not (found[:, None] < front - 1e-7).all(axis=2).any()


@pytest.mark.parametrize(
    ("name", "parameters", "design", "expected"),
    [
        ("sch", {}, [3], [9, 1]),
        ("dtlz1-moead", {}, [0.5, 0.2] + [0.5] * 8, [0.1, 0.4, 0.5]),
        ("dtlz2-moead", {}, [0, 0, -0.5] + [0] * 7, [1.25, 0, 0]),
        ("lotz", {"length": 6}, "110100", [2, 2]),
        ("dtlz", {"problem": "ZDT3", "variables": 2}, [0, 0], [0, 2]),
        ("dtlz", {"problem": "ZDT4", "variables": 2}, [0, 0.5], [0, 1.25]),
        (
            "dtlz",
            {"problem": "KUR", "variables": 2},
            [0.5, 0.55],
            [1 + 5 * math.sin(1) ** 3 + 7.1656, 1 - math.exp(-0.2)],
        ),
        ("dtlz", {"problem": "SPHERE", "variables": 2}, [0.501, 0.5], [1, 5]),
        ("dtlz", {"problem": "QV", "variables": 2}, [0.5, 0.5], [0, 22.25**0.25]),
        ("dtlz", {"problem": "COMET"}, [0, 0.75, 1], [74, 90, 6]),
    ],
)
def test_values_worked_out_on_paper(name, parameters, design, expected):
    problem = variator(name, **parameters)
    assert problem.evaluate(problem.parse(design)[None]).values[0] == pytest.approx(expected, abs=1e-9)


def plain_repair(bits, instance, price):
    weights, _, capacities = instance
    bits = bits.copy()
    while (excess := bits @ weights > capacities).any():
        bits[min(np.flatnonzero(bits), key=lambda item: price(bits, item, excess))] = 0
    return bits


@pytest.mark.parametrize("dim", [2, 4])
def test_both_knapsack_repairs_follow_their_definitions(dim):
    problem, rng = variator("knapsack", dim, length=40), np.random.default_rng(1)
    weights, profits, capacities = instance = problem.instance
    assert 10 <= weights.min() < weights.max() <= 100
    assert capacities.tolist() == (weights.sum(axis=0) / 2).tolist()
    assert np.array_equal(variator("knapsack", dim, seed=2, length=40).instance.profits, profits)
    designs = (rng.random((20, 40)) < 0.8).astype(np.uint8)
    members = problem.evaluate(designs.copy())
    expected = np.array(
        [plain_repair(bits, instance, lambda _, j, __: (max(profits[j] / weights[j]), -j)) for bits in designs]
    )
    assert np.array_equal(members.designs, designs)
    assert np.array_equal(members.values, expected @ profits)
    assert np.array_equal(np.array(list(problem.describe(members).values())).T, expected)
    aim, best = rng.dirichlet(np.ones(dim)), profits.sum(axis=0) * 0.7
    for name, g in (("weighted-sum", lambda f: aim @ f), ("tchebycheff", lambda f: -max(aim * (best - f)))):

        def price(bits, j, excess, g=g):
            return (g(bits @ profits) - g(bits @ profits - profits[j])) / weights[j, excess].sum()

        members = problem.evaluate(
            designs.copy(), Aims(scalarizing=name, weights=np.tile(aim, (20, 1)), reference=best)
        )
        assert members.designs.tolist() == [plain_repair(bits, instance, price).tolist() for bits in designs]
        assert np.array_equal(members.values, members.designs @ profits)


def test_knapsack_files():
    for text in (samples.KNAPSACK, samples.KNAPSACK.upper().replace(" +", "\t").replace("\n", "\n\n")):
        weights, profits, capacities = parse_instance(text, "k")
        assert (weights[1].tolist(), profits[2].tolist(), capacities.tolist()) == ([50, 45], [20, 25], [100, 90])
    with pytest.raises(InputError, match="k: knapsack 2 has 2 'profit' lines, not 3"):
        parse_instance(samples.KNAPSACK.removesuffix("  profit: +25\n"), "k")
    with pytest.raises(InputError, match="k: holds no item"):
        parse_instance("(1 knapsack, 0 items)\nknapsack 1:\ncapacity: 100\n", "k")
    with pytest.raises(InputError, match="k, line 6: unknown key 'wieght'; did you mean 'weight'"):
        parse_instance(samples.KNAPSACK.replace("weight", "wieght"), "k")


def test_the_published_knapsack():
    problem = variator("knapsack", instance=shared("problems/knapsack.100.2"))
    assert (problem.width, problem.instance.capacities.tolist()) == (100, [2732, 2753])


@pytest.mark.parametrize("size", ["Two", "Three", "Four"])
def test_expo_gives_the_recorded_values(shell, size):
    lines = shared(f"expo/designs_{size}Objectives.jsonl").read_text()
    out = shell.run(f"pisa evaluate expo -v spec={shared(f'expo/spec_{size}Objectives.txt')}", stdin=lines).stdout
    recorded = np.array([json.loads(line)["objectives"] for line in lines.splitlines()])
    assert len(recorded) == 60
    assert np.loadtxt(out.splitlines()) == pytest.approx(recorded, abs=1e-9)


def test_expo_reads_both_forms_alike(shell):
    files = shell.write("a.txt", samples.EXPO_ETH), shell.write("a.toml", samples.EXPO_TOML)
    assert variator("expo", spec=files[0]).system == variator("expo", spec=files[1]).system
    with pytest.raises(InputError, match="line 13: a lower arrival curve: expected a number"):
        variator("expo", spec=shell.write("b.txt", samples.EXPO_ETH.replace("100.0", "100.0 x")))
    with pytest.raises(InputError, match="task 'pack' names the unknown 'asik'; did you mean 'asic'"):
        variator("expo", spec=shell.write("b.toml", samples.EXPO_TOML.replace("asic = ", "asik = ")))


@pytest.mark.parametrize(("deadline", "memory", "scale"), [(1000, 1000, 5), (1, 1000, 2), (1000, 3, 3)])
def test_expo_scale_is_bounded_by_rate_deadline_or_memory(shell, deadline, memory, scale):
    # A burst of 1 and a rate of 0.4 per unit of scale, on a server that handles 2 packets per unit of time.
    system = f"""
        resources = [{{ name = "cpu", cost = 47 }}]
        tasks = [{{ name = "t", demand = {{ cpu = 0.5 }} }}]
        flows = [{{ name = "f", tasks = ["t"] }}]
        [[scenarios]]
        name = "s"
        memory = {memory}
        traffic = [{{ flow = "f", deadline = {deadline}, lower = [0, 0, 0], upper = [1, 1e9, 0.4] }}]
    """
    problem = variator("expo", spec=shell.write("one.toml", system))
    members = problem.evaluate(problem.parse({"allocation": [1], "binding": [[0]], "priority": [[0]]})[None])
    assert members.values[0] == pytest.approx([0.2, (2 - scale) / 2], abs=0.001)
    assert problem.describe(members)["s.t.resource"] == ["cpu"]


@pytest.mark.parametrize("dim", [2, 3, 4])
def test_expo_variation_keeps_designs_valid(dim):
    problem = variator("expo", dim)
    designs = first = problem.create(20)
    for _ in range(30):
        designs = problem.vary(designs[problem.rng.permutation(20)])
        for row in designs.tolist():
            assert problem.parse(vars(problem._space.from_row(row))).tolist() == row
    assert {*map(tuple, designs)}.isdisjoint(map(tuple, first))


def test_the_knapsacks_upper_approximation_is_optimal_among_parts_of_items():
    assert variator("knapsack", length=12).true_front() is None
    problem = variator("knapsack", length=12, reference_set="relaxation")
    points, (weights, profits, capacities) = problem.true_front(), problem.instance
    choices = np.array(list(itertools.product((0, 1), repeat=12)))
    whole = (choices @ profits)[(choices @ weights <= capacities).all(axis=1)]
    assert len(points) == 202
    assert not dominated_by(-points - 1e-6, -whole).any()
    assert moocore.epsilon_additive(-points, -whole) <= 1
    # A point of a convex front is the best one for some weighted sum.
    aims = np.column_stack((np.linspace(0, 1, 101), np.linspace(1, 0, 101)))
    best = np.array([-linprog(-profits @ aim, weights.T, capacities, bounds=(0, 1)).fun for aim in aims])
    gaps = best - points @ aims.T
    assert gaps.min() > -1e-6
    assert gaps.min(axis=1).max() < 0.5


def test_the_published_front_lies_just_below_the_upper_approximation():
    problem = variator("knapsack", instance=shared("problems/knapsack.250.2"), reference_set="relaxation")
    exact = np.loadtxt(shared("problems/knapsack.250.2.pareto"))
    assert not dominated_by(-problem.true_front(), -exact).any()
    assert moocore.igd(exact, problem.true_front()) < 0.01 * exact.max()

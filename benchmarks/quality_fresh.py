"""Twenty small models from engineering, written before `auto` was last changed. They are never for tuning."""

import math

import numpy as np
from scipy import linalg
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from pisa_moo import Binary, Categorical, Constraint, Integer, Objective, Permutation, Problem, Real
from quality_problems import Case


def most(name):
    return Objective(name, "maximize")


def heat_exchanger():
    def function(tubes, diameter, length, flow):
        speed = flow / (1000 * tubes * math.pi * diameter**2 / 4)
        reynolds, area = speed * diameter / 1e-6, tubes * math.pi * diameter * length
        is_turbulent = reynolds > 2300
        nusselt, friction = (0.05 * reynolds**0.8, 0.316 / reynolds**0.25) if is_turbulent else (3.66, 64 / reynolds)
        units = area / (diameter / (0.6 * nusselt) + 1 / 2000) / (4180 * flow)
        pumping = friction * length / diameter * speed**2 / 2 * flow
        return 4180 * flow * 50 * (1 - math.exp(-units)), 800 * area**0.7 + 30 * pumping, speed

    variables = [Integer("tubes", 5, 200), Real("diameter", 0.008, 0.04), Real("length", 0.5, 6), Real("flow", 0.5, 12)]
    return Case(Problem(function, variables, [most("heat"), "cost"], [Constraint("speed", max=2.5)]))


def controller():
    """A PID loop around a lag with dead time. An unstable one fails."""

    def function(gain, integral, derivative, smoothing):
        step, slow, fast, summed, filtered, inputs, errors = 0.05, 0.0, 0.0, 0.0, 1.0, [0.0] * 10, []
        for _ in range(400):
            error = 1 - slow
            summed, slope = summed + step * error, (error - filtered) / smoothing
            filtered += step * slope
            inputs.append(gain * (error + summed / integral + derivative * slope))
            fast += step * (inputs[-11] - fast) / 0.5
            slow += step * (fast - slow) / 2
            errors.append(abs(error))
        if max(errors[-50:]) > 1:
            raise ArithmeticError("unstable")
        return step * sum(errors), np.abs(np.diff(inputs)).sum()

    ranges = {"gain": (0.1, 20), "integral": (0.3, 30), "derivative": (0.01, 3), "smoothing": (0.05, 1)}
    variables = [Real(name, *bounds, scale="log") for name, bounds in ranges.items()]
    return Case(Problem(function, variables, ["error", "effort"]))


def batch_reactor():
    """A gives B gives C, under a profile of temperatures."""

    def function(kelvin, hours):
        first, second = 1.0, 0.0
        for temperature in kelvin:
            forming, decaying = 4000 * math.exp(-2500 / temperature), 620_000 * math.exp(-5000 / temperature)
            for _ in range(20):
                formed = first - first / (1 + forming * first * hours / 160)
                first, second = first - formed, (second + formed) * math.exp(-decaying * hours / 160)
        return second, hours, (kelvin - 298).mean() * hours

    variables = [Real("kelvin", 298, 398, size=8), Real("hours", 0.2, 3)]
    return Case(Problem(function, variables, [most("product"), "time", "energy"]))


def portfolio():
    rng = np.random.default_rng(1)
    loadings, own_risk = rng.normal(0.1, 0.08, (25, 3)), rng.uniform(0.05, 0.3, 25)
    returns = 0.02 + 0.2 * loadings.sum(axis=1) + rng.normal(0, 0.02, 25)

    def function(amounts):
        shares = (amounts + 1e-9) / (amounts + 1e-9).sum()
        return shares @ returns, math.sqrt(((shares @ loadings) ** 2).sum() + ((shares * own_risk) ** 2).sum())

    return Case(Problem(function, [Real("amounts", 0, 1, size=25)], [most("gain"), "risk"]))


def low_pass_filter():
    waves = [np.cos(np.outer(np.linspace(*band, 60) * math.pi, np.arange(12))) for band in ((0, 0.3), (0.45, 1))]

    def function(taps):
        return np.abs(waves[0] @ taps - 1).max(), np.abs(waves[1] @ taps).max()

    return Case(Problem(function, [Real("taps", -0.3, 0.7, size=12)], ["ripple", "leak"]))


def antenna_array():
    sines = np.linspace(0, 1, 600)

    def function(gaps, feeds):
        pattern = np.abs(np.cos(2 * math.pi * np.outer(sines, np.cumsum(gaps) - gaps[0] / 2)) @ feeds) / feeds.sum()
        null = int(np.argmax(np.diff(pattern) > 0))
        return 20 * math.log10(pattern[null:].max()), float(np.interp(-0.707, -pattern[: null + 1], sines[: null + 1]))

    variables = [Real("gaps", 0.3, 0.9, size=7), Real("feeds", 0.1, 1, size=7)]
    return Case(Problem(function, variables, ["side lobe", "beam width"]))


def coating():
    """Six layers that should reflect red and pass blue."""
    lengths = np.concatenate((np.linspace(620, 700, 9), np.linspace(430, 500, 9)))

    def function(nanometres):
        admittance = np.full(len(lengths), 1.52, complex)
        for thickness, index in zip(nanometres, [1.38, 2.3] * 3, strict=True):
            turn = 1j * np.tan(2 * math.pi * index * thickness / lengths)
            admittance = index * (admittance + index * turn) / (index + admittance * turn)
        reflected = np.abs((1 - admittance) / (1 + admittance)) ** 2
        return reflected[:9].mean(), reflected[9:].mean()

    return Case(Problem(function, [Real("nanometres", 10, 200, size=6)], [most("red"), "blue"]))


def stepped_cantilever():
    arms = np.linspace(5, 0, 41)

    def function(widths, heights):
        deflection = 5e4 * (-np.diff(arms**3) / 3 / (2e11 * widths * heights**3 / 12)).sum()
        return 7850 * (widths * heights).mean() * 5, deflection, (6 * 5e4 * arms[:-1] / (widths * heights**2)).max()

    variables = [Real("widths", 0.02, 0.1, size=40), Real("heights", 0.2, 0.7, size=40)]
    return Case(Problem(function, variables, ["mass", "deflection"], [Constraint("stress", max=2.5e8)]))


def wind_farm():
    def function(east, north):
        places, power = np.column_stack((east, north)), 0.0
        for angle, share in zip(np.radians([0, 40, 100, 190, 250]), [0.35, 0.25, 0.1, 0.2, 0.1], strict=True):
            along, across = (places @ [[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]]).T
            behind = along[:, None] - along
            radius = 40 + 0.075 * np.abs(behind)
            lost = (behind > 0) * 0.6 * (40 / radius) ** 2 * np.exp(-(((across[:, None] - across) / radius) ** 2))
            power += share * ((1 - np.sqrt((lost**2).sum(axis=1)).clip(0, 1)) ** 3).sum()
        distances = cdist(places, places)
        return power, minimum_spanning_tree(distances).sum(), distances[np.triu_indices(8, 1)].min()

    variables = [Real("east", 0, 1500, size=8), Real("north", 0, 1500, size=8)]
    return Case(Problem(function, variables, [most("power"), "cable"], [Constraint("spacing", min=120)]))


def redundancy():
    rng = np.random.default_rng(2)
    failing, prices, weights = rng.uniform(0.05, 0.35, 10), rng.uniform(1, 9, 10), rng.uniform(2, 8, 10)

    def function(copies):
        return np.prod(1 - failing**copies), prices @ (copies + np.exp(copies / 4)), weights @ copies

    variables = [Integer("copies", 1, 7, size=10)]
    return Case(Problem(function, variables, [most("reliability"), "cost"], [Constraint("weight", max=210)]))


def sensor_choice():
    rng = np.random.default_rng(3)
    sensors, prices = rng.normal(size=(30, 6)) * rng.uniform(0.2, 1.5, (30, 1)), rng.uniform(1, 4, 30)

    def function(fitted):
        return np.trace(np.linalg.inv(np.eye(6) + sensors.T * fitted @ sensors)), prices @ fitted

    return Case(Problem(function, [Binary("fitted", size=30)], ["uncertainty", "cost"]))


def kernel_regression():
    rng = np.random.default_rng(4)
    points = rng.uniform(-2, 2, (260, 3))
    targets = np.sin(2 * points[:, 0]) * points[:, 1] + 0.1 * rng.normal(size=260)
    kernels = {"bell": lambda r: np.exp(-(r**2)), "peak": lambda r: np.exp(-r), "wide": lambda r: 1 / (1 + r**2)}

    def function(lengths, ridge, centres, kernel):
        basis = kernels[kernel](cdist(points / lengths, points[:centres] / lengths))
        weights = np.linalg.solve(basis[:160].T @ basis[:160] + ridge * np.eye(centres), basis[:160].T @ targets[:160])
        return math.sqrt(np.mean((basis[160:] @ weights - targets[160:]) ** 2)), centres

    variables = [
        Real("lengths", 0.1, 30, size=3, scale="log"),
        Real("ridge", 1e-8, 10, scale="log"),
        Integer("centres", 3, 100),
        Categorical("kernel", list(kernels)),
    ]
    return Case(Problem(function, variables, ["error", "size"]))


def epidemic():
    def function(closures):
        healthy, ill, peak = 0.999, 0.001, 0.0
        for closure in np.repeat(closures, 15).tolist():
            infected = 0.3 * (1 - closure) * healthy * ill
            healthy, ill = healthy - infected, 0.9 * ill + infected
            peak = max(peak, ill)
        return peak, 1 - healthy, (closures**1.5).sum()

    return Case(Problem(function, [Real("closures", 0, 0.8, size=14)], ["peak", "infected", "cost"]))


def warehouse():
    """Noisy: each evaluation is another 150 days of demand."""

    def simulate(reorder, batch, rush, demands):
        stock, arriving, cost, missed = reorder + batch / 2, [0.0] * 4, 0.0, 0.0
        for demand in demands.tolist():
            stock += arriving.pop(0)
            missed, stock = missed + max(demand - stock, 0), max(stock - demand, 0)
            arriving.append(batch if stock + sum(arriving) < reorder else 0.0)
            hurried = max(rush - stock, 0)
            stock, cost = stock + hurried, cost + 0.05 * stock + 20 * bool(arriving[-1]) + 1.5 * hurried
        return cost / len(demands), missed / demands.sum()

    def function(reorder, batch, rush):
        return simulate(reorder, batch, rush, np.random.gamma(2, 5, 150))

    def truth(table):
        demands = np.random.default_rng(1).gamma(2, 5, 10_000)
        rows = zip(table["reorder"], table["batch"], table["rush"], strict=True)
        return np.array([simulate(*row, demands) for row in rows])

    variables = [Real("reorder", 0, 120), Real("batch", 10, 200), Real("rush", 0, 30)]
    return Case(Problem(function, variables, ["cost", "missed"], noisy=True), truth)


def water_main():
    """Ten pipes in a row, each from a catalogue."""
    lengths = np.array([400, 650, 300, 800, 500, 450, 700, 350, 600, 250])
    flows = np.linspace(0.2, 0.02, 10)

    def function(**pipes):
        diameters = np.array(list(pipes.values())) / 1000
        losses = 10.67 * lengths * (flows / 130) ** 1.852 / diameters**4.87
        return lengths @ diameters**1.5, losses.sum(), (4 * flows / (math.pi * diameters**2)).max()

    variables = [Categorical(f"pipe{k}", [100, 125, 150, 200, 250, 300, 400, 500, 600]) for k in range(10)]
    return Case(Problem(function, variables, ["cost", "head loss"], [Constraint("speed", max=3)]))


def suspension():
    """A quarter of a car on a random road."""

    def function(spring, damper, tyre, wheel):
        body = np.array([-spring, -damper, 0, damper]) / 300
        motion = [[0, 1, 0, -1], body, [0, 0, 0, 1], np.array([spring, damper, -tyre, -damper]) / wheel]
        variance = linalg.solve_continuous_lyapunov(np.array(motion), -np.diag([0, 0, 1e-3, 0]))
        return math.sqrt(body @ variance @ body), tyre * math.sqrt(variance[2, 2]), math.sqrt(variance[0, 0]), -wheel

    variables = [Real("spring", 5e3, 8e4), Real("damper", 200, 8e3), Real("tyre", 1e5, 3e5), Real("wheel", 25, 60)]
    return Case(Problem(function, variables, ["shaking", "load change", "travel", "wheel price"]))


def radiotherapy():
    """Four fans of 15 beams through a tumour, beside an organ."""
    cells = np.stack(np.meshgrid(*[np.linspace(-1, 1, 21)] * 2), axis=-1).reshape(-1, 2)
    tumour, organ = (
        np.linalg.norm(cells - centre, axis=1) < size for centre, size in (([0, 0], 0.35), ([0.5, 0.2], 0.22))
    )
    across = [cells @ [math.cos(angle), math.sin(angle)] for angle in np.radians([0, 45, 90, 135])]
    doses = np.array([np.exp(-(((side - aim) / 0.07) ** 2)) for side in across for aim in np.linspace(-0.6, 0.6, 15)])

    def function(beams):
        dose = beams @ doses
        return math.sqrt(np.mean((dose[tumour] - 3) ** 2)), dose[organ].mean(), dose[~tumour & ~organ].mean()

    return Case(Problem(function, [Real("beams", 0, 1.5, size=60)], ["tumour", "organ", "tissue"]))


def flow_shop():
    rng = np.random.default_rng(5)
    times, due = rng.integers(1, 30, (12, 4)), rng.integers(60, 220, 12)

    def function(jobs):
        ends, lateness = np.zeros(5), 0.0
        for job in jobs:
            for machine in range(1, 5):
                ends[machine] = max(ends[machine], ends[machine - 1]) + times[job, machine - 1]
            lateness += max(ends[4] - due[job], 0)
        return ends[4], lateness

    return Case(Problem(function, [Permutation("jobs", 12)], ["span", "lateness"]))


def catalyst():
    rng = np.random.default_rng(6)
    activity, best_heat, price = rng.lognormal(0, 0.5, 150), rng.normal(80, 12, 150), rng.lognormal(0, 0.6, 150)
    solvents = {"water": 0.5, "ethanol": 0.9, "toluene": 1.3, "dioxane": 1.1}

    def function(ligand, solvent, heat, loading, hours):
        k = int(ligand[1:])
        rate = activity[k] * solvents[solvent] * loading**0.7 * math.exp(-(((heat - best_heat[k]) / 35) ** 2))
        return (1 - math.exp(-0.3 * rate * hours)) * math.exp(-hours * heat / 4000), price[k] * loading + hours / 4

    variables = [
        Categorical("ligand", [f"L{k}" for k in range(150)]),
        Categorical("solvent", list(solvents)),
        Real("heat", 20, 140),
        Real("loading", 0.1, 5),
        Real("hours", 0.5, 16),
    ]
    return Case(Problem(function, variables, [most("yield"), "cost"]))


def rocket():
    """Three stages. One that cannot lift off gets a penalty, as old programs give."""

    def function(fuel, thrust):
        mass, speed, cost = 1.0, 0.0, 0.0
        for tonnes, force, exhaust in zip(fuel[::-1], thrust[::-1], (4.3, 3.3, 2.9), strict=True):
            dry = 0.06 * tonnes + force / 700
            mass += dry + tonnes
            speed += exhaust * math.log(mass / (mass - tonnes)) - 0.004 * 1000 * tonnes * exhaust / force
            cost += 3 * dry**0.8 + 0.02 * tonnes
        return (-speed, cost) if thrust[0] > 1.15 * 9.81 * mass else (1e6, 1e6)

    variables = [
        Real("fuel", [20, 5, 1], [400, 100, 25], size=3),
        Real("thrust", [500, 80, 15], [6e3, 1500, 300], size=3),
    ]
    return Case(Problem(function, variables, ["slowness", "cost"]))


FRESH = {
    make.__name__.replace("_", " "): make
    for make in (
        *(heat_exchanger, controller, batch_reactor, portfolio, low_pass_filter, antenna_array, coating),
        *(stepped_cantilever, wind_farm, redundancy, sensor_choice, kernel_regression, epidemic, warehouse),
        *(water_main, suspension, radiotherapy, flow_shop, catalyst, rocket),
    )
}

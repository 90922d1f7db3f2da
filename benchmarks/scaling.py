"""Time and peak memory by population, for 10 generations of DTLZ2 with 3 objectives."""

from measuring import describe_machine, header, row, timed_pisa

POPULATIONS = (100, 1000, 5000, 10_000)
SELECTORS = (
    "nsga2",
    "nsga3",
    "spea2",
    "ibea",
    "ibea -s indicator=hypervolume",
    "sms-emoa",
    "hype",
    "moead",
    "mogls",
    "ademod-ens",
    "mode",
)

describe_machine()
header("Selector", *POPULATIONS)
for selector in SELECTORS:
    costs = (timed_pisa(f"run {selector} dtlz2 --population {size} --generations 10 --seed 1") for size in POPULATIONS)
    row(selector, *(f"{cost.seconds:.1f} s, {cost.megabytes:.0f} MB" for cost in costs))

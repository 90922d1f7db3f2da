"""Stands in for a simulator: a helical spring under load. Usage: spring.py INPUT OUTPUT"""

import math
import sys
from pathlib import Path

# Density in g/mm^3, shear modulus and allowed stress in MPa.
MATERIALS = {"steel": (7.85e-3, 79_300, 700), "bronze": (8.8e-3, 41_400, 400)}

given = dict(line.split() for line in Path(sys.argv[1]).read_text().splitlines())
wire, diameter, coils, load = (float(given[key]) for key in ("wire_mm", "diameter_mm", "coils", "load_n"))
density, modulus, allowed_stress = MATERIALS[given["material"]]
mass = density * math.pi**2 * wire**2 * diameter * (coils + 2) / 4
travel = 8 * load * diameter**3 * coils / (modulus * wire**4)
stress = 8 * load * diameter / (math.pi * wire**3) * (1 + wire / diameter / 2)
Path(sys.argv[2]).write_text(f"mass travel overstress\n{mass} {travel} {stress / allowed_stress - 1}\n")

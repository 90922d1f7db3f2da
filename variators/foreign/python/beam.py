"""A cantilever beam that is light and stiff. Run it with: pisa run auto beam.py:problem"""

from pisa_moo import Categorical, Objective, Problem, Real

LENGTH, LOAD = 1.5, 2000.0  # m, N
# Density in kg/m^3, modulus and allowed stress in Pa.
MATERIALS = {"steel": (7850, 210e9, 235e6), "aluminium": (2700, 70e9, 160e6), "oak": (700, 11e9, 30e6)}


def beam(width: float, height: float, material: str) -> dict[str, float]:
    density, modulus, allowed_stress = MATERIALS[material]
    inertia = width * height**3 / 12
    stress = LOAD * LENGTH * height / 2 / inertia
    return {
        "mass": density * width * height * LENGTH,
        "stiffness": 3 * modulus * inertia / LENGTH**3 / 1000,  # kN/m
        "overstress": stress / allowed_stress - 1,
        "slenderness": height / width - 4,
    }


problem = Problem(
    beam,
    variables=[Real("width", 0.01, 0.1), Real("height", 0.02, 0.2), Categorical("material", list(MATERIALS))],
    objectives=["mass", Objective("stiffness", "maximize")],
    constraints=["overstress", "slenderness"],  # each holds when it is at most 0
)

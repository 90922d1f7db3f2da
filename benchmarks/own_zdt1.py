"""ZDT1 as a user would write it, for us and for the peers alike."""

import math

import numpy as np


def one_design(x):
    g = 1 + 9 * x[1:].sum() / 29
    return x[0], g * (1 - math.sqrt(x[0] / g))


def many_designs(x):
    g = 1 + 9 * x[:, 1:].sum(axis=1) / 29
    return np.column_stack((x[:, 0], g * (1 - np.sqrt(x[:, 0] / g))))

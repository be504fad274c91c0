"""The hub radii and the longest trip, which all three center formulations share."""

from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo

from hubmodels.formulations import blocks
from hubmodels.formulations.center.problem import PHubCenter
from hubmodels.formulations.origin import Model


def add_longest_trip(model: Model, problem: PHubCenter, transfer: Callable[[int, int], Any]) -> None:
    """Minimise ``z``, with ``z >= r[k] + r[l] + transfer(k, l)`` and ``r[k] >= d[i, k] x[i, k]``.

    With asymmetric distances, ``r`` covers the way to the hub, and a second radius ``r_out`` the way from it.
    """
    model.z = pyo.Var(domain=pyo.NonNegativeReals)
    model.longest_trip = pyo.Objective(expr=model.z)
    inward, outward = blocks.add_radii(model, problem)
    blocks.set_unit(model, [model.z], blocks.length_unit(problem))

    @model.Constraint(model.H, model.H)
    def trip_within_longest(m: Model, k: int, l: int) -> Any:
        return m.z >= inward[k] + outward[l] + transfer(k, l)

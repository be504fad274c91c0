"""The hub radii and the longest trip, which all three center formulations share."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from hubmodels.formulations import blocks
from hubmodels.formulations.center.problem import PHubCenter
from hubmodels.formulations.origin import Model


def add_longest_trip(model: Model, problem: PHubCenter, transfer: Callable[[int, int], Any]) -> None:
    """Minimise ``z``, with ``z >= r[k] + r[l] + transfer(k, l)`` and ``r[k] >= d[i, k] x[i, k]``.

    With asymmetric distances, ``r`` covers the way to the hub, and a second radius ``r_out`` the way from it.
    """
    d = problem.network.distances.tolist()
    model.z = pyo.Var(domain=pyo.NonNegativeReals)
    model.r = pyo.Var(model.H, domain=pyo.NonNegativeReals)
    model.longest_trip = pyo.Objective(expr=model.z)

    @model.Constraint(model.N, model.H)
    def radius_covers_node(m: Model, i: int, k: int) -> Any:
        return pyo.Constraint.Skip if _never(m.x[i, k]) else m.r[k] >= d[i][k] * m.x[i, k]

    r_out = model.r
    if not problem.network.symmetric:
        r_out = model.r_out = pyo.Var(model.H, domain=pyo.NonNegativeReals)

        @model.Constraint(model.N, model.H)
        def outward_radius_covers_node(m: Model, i: int, k: int) -> Any:
            return pyo.Constraint.Skip if _never(m.x[i, k]) else m.r_out[k] >= d[k][i] * m.x[i, k]

    @model.Constraint(model.H, model.H)
    def trip_within_longest(m: Model, k: int, l: int) -> Any:
        return m.z >= m.r[k] + r_out[l] + transfer(k, l)

    positive = problem.network.distances[problem.network.distances > 0]
    blocks.set_unit(model, (model.z, model.r, r_out), float(np.median(positive)) / 1000 if positive.size else 1.0)


def _never(allocation: Any) -> bool:
    return allocation.ub == 0

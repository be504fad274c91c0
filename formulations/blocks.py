"""The parts that many formulations share. Each function adds named components to a model."""

from collections.abc import Iterable
from typing import Any

import pyomo.environ as pyo

from hubmodels.formulations.origin import Model
from hubmodels.formulations.problem import Problem


def add_allocation(model: Model, problem: Problem, hubs: Iterable[int] | None = None) -> None:
    """Nodes ``N``, possible hubs ``H`` (all nodes by default) and binary ``x[i, k]``, with one hub per node."""
    model.N = pyo.RangeSet(0, problem.network.n - 1)
    model.H = pyo.Set(initialize=list(model.N if hubs is None else hubs))
    model.x = pyo.Var(model.N, model.H, domain=pyo.Binary)

    @model.Constraint(model.N)
    def allocate_once(m: Model, i: int) -> Any:
        return sum(m.x[i, k] for k in m.H) == 1


def add_open_hub_rule(model: Model) -> None:
    """A node can be allocated only to a hub: ``x[i, k] <= x[k, k]``."""

    @model.Constraint(model.N, model.H)
    def allocate_to_open_hub(m: Model, i: int, k: int) -> Any:
        return pyo.Constraint.Skip if i == k else m.x[i, k] <= m.x[k, k]


def add_hub_choice(model: Model, problem: Problem, is_hub: Any, p: int | None) -> None:
    """The number of hubs, unless `p` is None, and the required and forbidden ones.

    ``is_hub(k)`` gives the variable that says whether node k is a hub.
    """
    nodes = range(problem.network.n)
    if p is not None:
        model.hub_count = pyo.Constraint(expr=sum(is_hub(k) for k in nodes) == p)
    forbidden = sorted(set(nodes).difference(problem.candidates))
    model.required_hub = pyo.Constraint(problem.required, rule=lambda _, k: is_hub(k) == 1)
    model.forbidden_hub = pyo.Constraint(forbidden, rule=lambda _, k: is_hub(k) == 0)

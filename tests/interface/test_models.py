"""Solving a model that the user has changed."""

import brute
import pyomo.environ as pyo
import pytest

import hubmodels as hm


@pytest.fixture(scope="module")
def problem():
    return hm.PHubCenter(hm.generate(7), 2)


def test_each_edit_is_respected(problem):
    model, optimum = hm.build(problem), hm.solve(problem)
    hub = optimum.hubs[0]
    k = problem.network.index(hub)
    without = hm.solve(hm.PHubCenter(problem.network, 2, forbid=hub)).objective
    model.not_there = pyo.Constraint(expr=model.x[k, k] == 0)
    brute.assert_proves(hm.solve(model), without)
    model.not_there.deactivate()
    brute.assert_proves(hm.solve(model), optimum.objective)
    model.x[k, k].fix(0)
    brute.assert_proves(hm.solve(model), without)
    assert model.z.value == pytest.approx(without)


def test_an_impossible_model_is_infeasible(problem):
    model = hm.build(problem)
    model.z.setub(1)
    result = hm.solve(model)
    assert (result.status, result.objective, result.hubs) == ("infeasible", None, [])


def test_a_changed_objective_is_reported_beside_the_cost(problem):
    model = hm.build(problem)
    model.longest_trip.expr = sum(k * model.x[k, k] for k in model.N)
    result = hm.solve(model)
    assert (result.hubs, result.bound) == (["1", "2"], None)
    assert result.details["model_objective"] == pytest.approx(1)
    assert result.objective == problem.evaluate(result.allocation)


def test_a_dropped_rule_is_named(problem):
    model = hm.build(problem)
    model.hub_count.set_value(sum(model.x[k, k] for k in model.N) == 3)
    assert hm.solve(model).details["violations"] == ["it has 3 hubs, not 2"]


def test_a_clone_still_solves(problem):
    brute.assert_proves(hm.solve(hm.build(problem).clone()), hm.solve(problem).objective)


def test_wrong_calls(problem):
    for call, message in [
        (lambda: hm.solve(pyo.ConcreteModel()), "made by build"),
        (lambda: hm.solve(hm.build(problem), "aco"), "as it stands"),
        (lambda: hm.build(problem, "aco"), "unknown center formulation"),
        (lambda: hm.solve(problem, "aco", speed=3), "unknown aco parameter 'speed'"),
    ]:
        with pytest.raises(hm.InputError, match=message):
            call()

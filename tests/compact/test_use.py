"""What a user does with `compact`, beside solving it once."""

import os
import signal

import brute
import highspy
import networks
import numpy as np
import pyomo.environ as pyo
import pytest
import recipes

import hubmodels as hm

PROBLEM = hm.PHubMedian(hm.with_hub_costs(hm.generate(8)), 3)


def small_hubs(model, most=3):
    model.small_hubs = pyo.Constraint(model.H, rule=lambda m, k: sum(m.x[i, k] for i in m.N) <= most)
    return model


def value(result):
    return result.details.get("model_objective", result.objective)


@pytest.fixture(scope="module")
def balanced():
    """The optimum with three nodes to a hub, from the published formulation."""
    optimum = hm.solve(small_hubs(hm.build(PROBLEM, "flow"))).objective
    assert optimum > hm.solve(PROBLEM).objective
    return optimum


@pytest.mark.parametrize("name", ["one per region", "budget", "share a hub", "share none", "least load", "modules"])
def test_a_recipe_equals_the_published_formulation_and_its_values_keep_the_rule(name):
    rule, results = recipes.prepared(PROBLEM)[name], []
    for formulation in ("flow", "compact"):
        rule(model := hm.build(PROBLEM, formulation))
        results.append(hm.solve(model))
    assert (results[1].status, value(results[1])) == ("optimal", pytest.approx(value(results[0]), rel=1e-6))
    assert pyo.value(model.total_cost) == pytest.approx(value(results[1]), rel=1e-9)
    assert min(row.slack() for row in model.component_data_objects(pyo.Constraint)) >= -1e-6


def test_solve_edit_and_solve_again(balanced):
    free = hm.solve(model := hm.build(PROBLEM, "compact"))
    with pytest.warns(UserWarning, match="the start is not used: it breaks small_hubs"):
        assert hm.solve(small_hubs(model), start=free).objective == pytest.approx(balanced)
    model.small_hubs.deactivate()
    assert hm.solve(model.clone()).objective == free.objective
    model.hub_count.deactivate()
    model.at_most_two = pyo.Constraint(expr=sum(model.x[k, k] for k in model.H) <= 2)
    fewer = hm.solve(model)
    assert (fewer.objective, fewer.details["violations"]) == (
        hm.solve(PROBLEM.changed(p=2)).objective,
        ["it has 2 hubs, not 3"],
    )


def test_a_start_is_the_design_when_there_is_no_time():
    best = hm.solve(small_hubs(hm.build(PROBLEM, "compact")))
    cut = hm.solve(small_hubs(hm.build(PROBLEM, "compact")), start=best, time_limit=0)
    assert (cut.status, cut.stopped, cut.objective) == ("feasible", "time_limit", best.objective)


def test_cuts(balanced):
    def three_nodes(solution):
        m = solution.model
        sizes = {k: sum(m.x[i, k] for i in m.N) for k in m.H}
        return [sizes[k] <= 3 * m.x[k, k] for k in m.H if solution.value(sizes[k]) > 3.01]

    result = hm.solve(hm.build(PROBLEM, "compact"), cuts=three_nodes)
    assert (result.status, result.objective) == ("optimal", pytest.approx(balanced))
    assert result.details["cuts"] > 0


def test_progress_and_ctrl_c_leave_a_design_and_a_valid_bound():
    model, seen = small_hubs(hm.build(hm.PHubMedian(hm.generate(16), 4, 0.9), "compact"), 4), []

    def listen(progress):
        seen.append(progress)
        if progress.bound and progress.objective and not any(earlier.bound for earlier in seen[:-1]):
            os.kill(os.getpid(), signal.SIGINT)

    hard = hm.solve(small_hubs(hm.build(hm.PHubMedian(hm.generate(120), 8, 0.9), "compact"), 16), progress=listen)
    assert (hard.status, hard.stopped, 0 < hard.bound < hard.objective) == ("feasible", "interrupt", True)
    assert max(np.unique(list(hard.allocation.values()), return_counts=True)[1]) <= 16
    optimum = hm.solve(model, progress=(seen := []).append).objective
    assert all((state.bound or 0) <= optimum <= (state.objective or np.inf) for state in seen)


def test_other_objectives_and_a_limit_on_the_routing():
    problem = hm.PHubMedian(hm.generate(5), 2)
    free, model = hm.solve(problem).objective, hm.build(problem, "compact")
    model.total_cost.set_value(1e9 - 2 * model.routing)
    model.total_cost.sense = pyo.maximize
    result = hm.solve(model)
    assert (value(result), result.status) == (pytest.approx(1e9 - 2 * free), "optimal")
    for formulation in ("flow", "compact"):
        model = hm.build(problem, formulation)
        model.dear = pyo.Constraint(expr=model.total_cost.expr <= 1.05 * free)
        model.total_cost.set_value(-sum(k * model.x[k, k] for k in model.H))
        result, before = hm.solve(model), result
    assert (result.status, value(result)) == ("optimal", pytest.approx(value(before)))
    model = hm.build(problem := hm.PHubMedian(hm.generate(20), 3), "compact")
    model.routing.setub(0.99 * hm.solve(problem).objective)
    assert "the bounds of routing" in hm.solve(model).details["conflict"]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda m: m.add_component("both", pyo.Constraint(expr=m.x[0, 0] * m.x[1, 1] <= 0)), "both is not linear"),
        (lambda m: m.total_cost.set_value(m.routing**2), "total_cost is not linear"),
        (lambda m: m.total_cost.set_value(-m.routing), "total_cost gains from a dearer routing"),
        (lambda m: m.add_component("waste", pyo.Constraint(expr=m.routing >= 5)), "waste holds routing from below"),
        (lambda m: m.add_component("one", pyo.SOSConstraint(var=m.x, sos=1)), "one is a SOSConstraint"),
        (lambda m: m.allocate_once[2].deactivate(), "allocate_once has been changed"),
        (lambda m: m.allocate_to_open_hub[1, 2].set_value(m.x[1, 2] <= 1), "allocate_to_open_hub has been changed"),
        (lambda m: setattr(m.x[3, 4], "domain", pyo.UnitInterval), r"x\[3,4\] must stay binary"),
        (lambda m: m.add_component("odd", pyo.Constraint(expr=np.nan * m.x[0, 0] <= 1)), "odd has a coefficient"),
        (lambda m: (m.add_component("z", pyo.Var()), m.total_cost.set_value(m.routing + m.z)), "unbounded"),
    ],
)
def test_what_it_cannot_take_is_refused_by_name(edit, message):
    edit(model := hm.build(PROBLEM, "compact"))
    with pytest.raises(hm.InputError, match=message):
        hm.solve(model)


def test_another_solver_is_refused():
    with pytest.raises(hm.InputError, match="export gives a model for scip"):
        hm.solve(hm.build(PROBLEM, "compact"), solver="scip")


def test_a_conflict_is_named_without_the_rules_that_have_no_part_in_it():
    model = small_hubs(hm.build(PROBLEM, "compact"), 5)
    model.together = pyo.Constraint(model.H, rule=lambda m, k: m.x[0, k] == m.x[1, k])
    model.not_both = pyo.Constraint(expr=model.x[1, 4] + model.x[2, 2] <= 1)
    model.x[0, 4].fix(1)
    model.x[3, 2].fix(1)
    assert set(hm.solve(model).details["conflict"]) == {"x[0,4] = 1", "x[3,2] = 1", "together[4]", "not_both"}
    crowded = hm.solve(small_hubs(hm.build(hm.PHubMedian(hm.generate(20), 3), "compact"), 6))
    assert (crowded.status, crowded.details["conflict"]) == ("infeasible", ["hub_count", "small_hubs"])
    assert "no design keeps all of: hub_count; small_hubs" in str(crowded)


def test_relax_and_compare_give_the_root_bound(balanced):
    models = {name: small_hubs(hm.build(PROBLEM, name)) for name in ("compact", "flow")}
    table, relaxed = hm.compare(PROBLEM, models, root=True, solve=True), hm.relax(models["compact"])
    assert [*table.optimum, *table.mip_objective] == pytest.approx([balanced] * 4)
    assert table.lp_bound[1] < table.lp_bound[0] == relaxed.bound <= balanced * (1 + 1e-9)
    assert relaxed.allocation.sum(axis=1) == pytest.approx(np.ones(8))


def test_export_writes_the_whole_model_or_says_why_not(balanced, tmp_path):
    hm.export(model := small_hubs(hm.build(PROBLEM, "compact")), tmp_path / "whole.mps")
    assert "small_hubs(7)" in (tmp_path / "whole.mps").read_text()
    assert model.component("routes") is None
    highs = highspy.Highs()
    highs.setOptionValue("mip_rel_gap", 1e-7)
    highs.readModel(str(tmp_path / "whole.mps"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(balanced)
    with pytest.raises(hm.InputError, match="2,197,000 variables"):
        hm.export(hm.build(hm.PHubMedian(hm.generate(130), 3), "compact"), tmp_path / "large.lp")


def test_a_plugin_with_its_own_costs_runs_in_a_batch(balanced, tmp_path):
    @hm.formulation(hm.PHubMedian)
    def taxed(problem):
        model = hm.build(problem, "compact")
        model.small_hubs = pyo.Constraint(model.H, rule=lambda m, k: sum(m.x[i, k] for i in m.N) <= 3)
        model.total_cost.expr += 1e6 * sum(model.x[k, k] for k in model.H)
        return model

    block = {"problem": "median", "instance": PROBLEM.network, "p": 3, "method": "taxed", "time_limit": 60}
    (run,) = hm.batch([block], tmp_path, workers=1).itertuples()
    assert (run.status, run.objective, run.model_objective) == (
        "optimal",
        pytest.approx(balanced),
        pytest.approx(balanced + 3e6),
    )


def test_a_formulation_written_without_the_limits_gets_them():
    @hm.formulation(hm.PHubMedian)
    def unaware(problem):
        model = hm.build(problem.changed(capacitated=False, max_time=None), "flow")
        del model._hubmodels_origin
        return model

    problem = hm.PHubMedian(
        PROBLEM.network.changed(capacities=np.full(8, 0.4 * PROBLEM.sent.sum())), 3, capacitated=True
    )
    assert hm.solve(problem, "unaware").objective == pytest.approx(hm.solve(problem).objective)


def load(model, k, problem=PROBLEM):
    return sum(problem.sent[i] * model.x[i, k] for i in model.N)


@pytest.mark.parametrize(("big", "unit"), [(1e9, 1), (1e12, 1), (1e4, 1e-9)])
def test_a_big_m_or_tiny_units_between_own_variables_hide_no_cost(big, unit):
    problem, values = hm.PHubMedian(hm.generate(5), 2), []
    for formulation, m, u in (("flow", problem.sent.sum(), 1), ("compact", big, unit)):
        model = hm.build(problem, formulation)
        model.over, model.pays = pyo.Var(model.H, bounds=(0, None)), pyo.Var(model.H, domain=pyo.Binary)
        model.rules = pyo.ConstraintList()
        for k in model.H:
            model.rules.add(u * (load(model, k, problem) - 0.4 * problem.sent.sum()) <= model.over[k])
            model.rules.add(model.over[k] <= u * m * model.pays[k])
        model.total_cost.expr += 1e7 * sum(model.pays.values())
        values.append(value(hm.solve(model)))
    assert values[1] == pytest.approx(values[0])


def test_huge_bounds_on_own_variables_give_no_false_proof():
    """Numbers near 1e16 cancel in the bound. Unless that allows for their rounding, this draw loses its optimum."""
    rng = np.random.default_rng(238)
    n, _ = rng.integers(7, 13), rng.choice(6)
    problem = hm.PHubMedian(networks.network("euclidean", n, rng), 3, allocation="multiple")
    staff = rng.integers(1, 10, n)
    designs = [(staff[list(hubs)].sum(), cost) for hubs, _, cost in brute.median_designs(problem)]
    most = sorted(designs)[(len(designs) - 1) // 5][0]
    model = hm.build(problem, "compact")
    model.hired = pyo.Var([0, 1], bounds=(-5e15, 5e15))
    model.enough = pyo.Constraint(expr=sum(int(staff[k]) * model.y[k] for k in model.H) <= sum(model.hired.values()))
    model.budget = pyo.Constraint(expr=sum(model.hired.values()) <= int(most))
    brute.assert_proves(hm.solve(model, threads=1), min(cost for needed, cost in designs if needed <= most))


def test_equations_on_huge_loads_rule_out_nothing():
    network = hm.generate(6)
    problem = hm.PHubMedian(network.changed(flows=network.flows * 1e8 / 3), 2)
    model = hm.build(problem, "compact")
    model.size = pyo.Var(model.H)
    model.count = pyo.Constraint(model.H, rule=lambda m, k: m.size[k] == load(m, k, problem))
    model.all_of_it = pyo.Constraint(expr=sum(model.size.values()) == problem.sent.sum())
    result = hm.solve(model)
    assert (result.status, result.objective) == ("optimal", pytest.approx(hm.solve(problem).objective))


def test_a_huge_fine_that_is_waived_gives_no_false_proof():
    model, hubs = hm.build(PROBLEM, "compact"), range(5)
    model.one = pyo.Constraint(expr=sum(model.x[k, k] for k in hubs) <= 1)
    model.total_cost.expr += 1e19 * (1 - sum(model.x[k, k] for k in hubs))
    result = hm.solve(model)
    assert (result.status, result.stopped) == ("feasible", "solver_tolerance")

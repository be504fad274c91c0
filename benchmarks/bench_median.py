"""The p-hub median."""

import itertools
import time

import pyomo.environ as pyo
import roads
from measure import check, excess_after, isolated, row, solve_isolated, table, verdict

import hubmodels as hm

ALLOCATIONS = ("single", "multiple")


def cab_cases(allocation):
    for n, p, alpha in itertools.product((10, 15, 20, 25), (2, 3, 4), (0.2, 0.4, 0.6, 0.8, 1.0)):
        yield hm.PHubMedian(hm.load(f"cab{n}"), p, alpha, allocation=allocation)


def textbook_lsa(problem):
    """LSA as anyone would write it with Pyomo's rules."""
    d, w, alpha = problem.network.distances.tolist(), problem.weights.tolist(), problem.alpha
    m = pyo.ConcreteModel()
    m.N = pyo.RangeSet(0, problem.network.n - 1)
    m.z = pyo.Var(m.N, m.N, domain=pyo.Binary)
    m.x = pyo.Var(m.N, m.N, m.N, m.N, domain=pyo.NonNegativeReals)
    m.cost = pyo.Objective(
        expr=sum(w[i][j] * (d[i][k] + alpha * d[k][l] + d[l][j]) * m.x[i, j, k, l] for i, j, k, l in m.x)
    )
    m.hubs = pyo.Constraint(expr=sum(m.z[k, k] for k in m.N) == problem.p)
    m.once = pyo.Constraint(m.N, rule=lambda m, i: sum(m.z[i, k] for k in m.N) == 1)
    m.opened = pyo.Constraint(m.N, m.N, rule=lambda m, i, k: m.z[i, k] <= m.z[k, k])
    m.first = pyo.Constraint(m.N, m.N, m.N, rule=lambda m, i, j, k: sum(m.x[i, j, k, l] for l in m.N) == m.z[i, k])
    m.last = pyo.Constraint(m.N, m.N, m.N, rule=lambda m, i, j, l: sum(m.x[i, j, k, l] for k in m.N) == m.z[j, l])
    return m


def solve_stock(problem):
    solver, started = pyo.SolverFactory("appsi_highs"), time.perf_counter()
    model = textbook_lsa(problem)
    solver.solve(model, options={"mip_rel_gap": 1e-6})
    return pyo.value(model.cost), time.perf_counter() - started


def against_lsa():
    table("Median: cab25, p 3, alpha 0.6", "LSA in stock Pyomo and HiGHS, s", "MB", "auto, s", "MB", "ratio")
    problem = hm.PHubMedian(hm.load("cab25"), 3, 0.6)
    (optimum, seconds), memory = isolated(solve_stock, problem)
    result, peak = solve_isolated(problem)
    row(seconds, memory, check(result, optimum).seconds, peak, seconds / result.seconds)


def auto():
    headings = [f"{allocation}: {what}" for allocation in ALLOCATIONS for what in ("proved", "slowest, s")]
    table("Median: auto", "instances", *headings)
    sets = {"the 60 CAB cases": cab_cases}
    for name, hubs in (("ap50", range(2, 11)), ("ap100", range(2, 11)), ("ap200", range(2, 6))):
        sets[f"{name}, p 2 to {hubs[-1]}"] = lambda allocation, name=name, hubs=hubs: (
            hm.PHubMedian(hm.load(name), p, allocation=allocation) for p in hubs
        )
    for title, problems in sets.items():
        cells = []
        for allocation in ALLOCATIONS:
            results = [hm.solve(problem, time_limit=120) for problem in problems(allocation)]
            cells += [
                f"{sum(r.status == 'optimal' for r in results)} of {len(results)}",
                max(r.seconds for r in results),
            ]
        row(title, *cells)


def many_hubs():
    table("Median: auto on ap200 with many hubs", "allocation", "optima for p 10, 15, 20", "s", "MB")
    for allocation in ALLOCATIONS:
        runs = [solve_isolated(hm.PHubMedian(hm.load("ap200"), p, allocation=allocation)) for p in (10, 15, 20)]
        optima = ", ".join(f"{check(result, result.objective).objective:.2f}" for result, _ in runs)
        row(allocation, optima, ", ".join(f"{r.seconds:.2g}" for r, _ in runs), max(peak for _, peak in runs))


def _hard(title, cases):
    table(title, "network", "options", "limit, s", "objective", "above it after 10 s", "end", "s", "MB")
    for network, options, limit in cases:
        result, megabytes = solve_isolated(hm.PHubMedian(network, **options), time_limit=limit)
        shown = ", ".join(f"{name} {value}" for name, value in options.items()) or "p any"
        figures = f"{result.objective:.7g}", excess_after(result, 10), verdict(result), result.seconds, megabytes
        row(network.name, shown, limit, *figures)


def by_road():
    cases = (
        ("road", 100, {"p": 10, "alpha": 0.9}, 60),
        ("road", 100, {}, 60),
        ("oneway", 100, {"p": 10}, 60),
        ("road", 100, {"p": 8, "allocation": "multiple"}, 60),
        ("road", 200, {"p": 5}, 300),
    )
    drawn = [(roads.network(kind, n, seed), *rest) for kind, n, *rest in cases for seed in (0, 1)]
    drawn.append((roads.network("oneway", 200), {"p": 5}, 300))
    _hard("Median: auto on road distances", drawn)


def airline():
    """USA423's distances are far from the triangle inequality."""
    usa, options = hm.load("usa423"), ((3, 0.75), (5, 0.5), (10, 0.75), (20, 0.75))
    _hard("Median: auto on USA423", [(usa, {"p": p, "alpha": alpha}, 60) for p, alpha in options])


def plane():
    cases = [(hm.load("zetina/600Ia.txt"), {"p": "any", "alpha": 1, "collection": 5, "distribution": 5}, 60)]
    cases += [(hm.generate(1000), {"p": 5, "allocation": allocation}, 300) for allocation in ALLOCATIONS]
    _hard("Median: auto on 600 and 1000 nodes in the plane", cases)


TABLES = (auto, many_hubs, by_road, airline, plane, against_lsa)

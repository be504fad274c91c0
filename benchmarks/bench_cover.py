"""Hub covering."""

import reference
from measure import check, row, solve_isolated, table, verdict

import hubmodels as hm


def cases(*names):
    networks = {name: hm.load(name) for name in names}
    for name, alpha, max_time, optimum in reference.COVER_CASES:
        if name in names:
            yield hm.HubCovering(networks[name], max_time, alpha), optimum


def cab():
    table("Cover: the 71 CAB cases", "method", "optimal", "together, s", "slowest, s")
    problems = list(cases("cab10", "cab15", "cab20"))
    seconds = [check(hm.solve(problem), optimum).seconds for problem, optimum in problems]
    row("auto", len(seconds), sum(seconds), max(seconds))
    found = [(hm.solve(problem, "tabu", time_limit=5), optimum) for problem, optimum in problems if optimum]
    hits, seconds = sum(abs(r.objective - optimum) < 1e-3 for r, optimum in found), [r.seconds for r, _ in found]
    row("tabu, limit 5 s", f"{hits} of the {len(found)} feasible", sum(seconds), max(seconds))


def turkish():
    table("Cover: auto on tr81, alpha 0.9, limit 300 s", "T", "cost", "hubs", "links", "end", "s", "MB")
    for max_time in (2100, 2000, 1870, 1850, 1840, 1837.8):
        result, peak = solve_isolated(hm.HubCovering(hm.load("tr81"), max_time), time_limit=300)
        row(
            str(max_time),
            f"{result.objective:.4f}",
            len(result.hubs),
            len(result.links),
            verdict(result),
            result.seconds,
            peak,
        )


def against_path():
    table("Cover: path against auto", "cases", "limit, s", "path proves", "path, s", "auto, s", "ratio")
    sets = (("the 25 of cab10", list(cases("cab10")), 300), ("cab15, every tenth", list(cases("cab15"))[::10], 30))
    for title, problems, limit in sets:
        slow, fast, proved = 0.0, 0.0, 0
        for problem, optimum in problems:
            if (result := hm.solve(problem, "path", time_limit=limit)).stopped != "time_limit":
                check(result, optimum)
                proved += 1
            slow, fast = slow + result.seconds, fast + check(hm.solve(problem), optimum).seconds
        row(title, limit, f"{proved} of {len(problems)}", slow, fast, slow / fast)


TABLES = (cab, turkish, against_path)

"""The default method for the p-hub center: the radius search, at targets that close in on the optimum."""

import itertools

import numpy as np

from hubmodels.formulations.center import PHubCenter
from hubmodels.formulations.design import Design
from hubmodels.solvers.center import radius_clauses
from hubmodels.solvers.center.ball_walk import BallWalk
from hubmodels.solvers.center.radius_clauses import LearningProbe
from hubmodels.solvers.center.radius_search import Probe, RadiusSearch
from hubmodels.solvers.center.spreading import add_far_hubs
from hubmodels.solvers.search.run import Run

_FIRST_EFFORT = 30_000_000
_UNSETTLED_PER_EFFORT = 4
_MISSES_BEFORE_WALKING, _MISSES_FOR_A_FULL_WALK = 2, 4
_MISSES_BEFORE_LEARNING = 7
_LEARNING_SHARE = 6


def solve(problem: PHubCenter, run: Run) -> None:
    """Prove an optimum, on any distances."""
    d = problem.network.distances
    run.stage("radius search")
    search = RadiusSearch(d, problem.alpha * d, problem.network.customers)
    try:
        minimise(problem, run, search)
    finally:
        run.details["nodes"] = search.nodes


def minimise(problem: PHubCenter, run: Run, search: RadiusSearch) -> None:
    """Alternate between bisecting and asking for anything better than the best design.

    Only the second question can end the run, so it keeps its place and gets most of the work. Bisection gets a
    limited effort: it skips most of the designs on the way down, and gives a bound in case time runs out.

    Once bisection stalls, a local search joins in, and later clause learning on the second question. That is far
    better than the tree with many hubs and worse with few, so both go on.
    """
    run.offer(_spread_out(problem))
    run.raise_bound(search.lower_bound(problem.candidates))
    hubs = problem.p, problem.required, problem.candidates
    effort, misses = _FIRST_EFFORT, 0
    closing = walk = learning = None
    unsettled: list[float] = []
    for turn in itertools.count():
        if misses >= _MISSES_BEFORE_WALKING:
            walk = walk or BallWalk(search, problem.required, problem.candidates)
            walk.improve(run, effort * min(misses - 1, _MISSES_FOR_A_FULL_WALK) // _MISSES_FOR_A_FULL_WALK)
        if run.finished():
            return
        low, high = run.bound, run.cutoff
        # Targets near the optimum are the hard ones, so work on either side of those that proved too hard.
        if hard := [target for target in unsettled if low < target < high]:
            low, high = (low, min(hard)) if turn % 2 else (max(hard), high)
        if not _settle(run, middle := Probe(search, (low + high) / 2, *hubs), effort):
            unsettled.append(middle.target)
            misses += 1
        if closing is None or closing.target != run.cutoff:
            closing = Probe(search, run.cutoff, *hubs)
        if not _settle(run, closing, 3 * effort) and misses >= _MISSES_BEFORE_LEARNING and not run.finished():
            if learning is None and radius_clauses.fits(search, run.cutoff, problem.candidates):
                learning = LearningProbe(search, run.cutoff, *hubs)
            if learning is not None:
                learning.lower(run.cutoff)
                _settle(run, learning, _LEARNING_SHARE * effort)
        if len(unsettled) == _UNSETTLED_PER_EFFORT:
            effort, unsettled = 3 * effort, []


def _settle(run: Run, probe: Probe | LearningProbe, work: int) -> bool:
    settled = probe.advance(work, run.finished)
    if probe.design is not None:
        run.offer(probe.design)
    if probe.bound is not None:
        run.raise_bound(probe.bound)
    return settled


def _spread_out(problem: PHubCenter) -> Design:
    """A first design: a central hub, each further one far from the rest, and every node at its nearest."""
    d, candidates = problem.network.distances, np.array(problem.candidates)
    hubs = problem.required or [int(candidates[d[problem.customers].max(axis=0)[candidates].argmin()])]
    add_far_hubs(problem.network, candidates, hubs, problem.p - len(hubs))
    hub_of = np.array(hubs)[d[:, hubs].argmin(axis=1)]
    hub_of[hubs] = hubs
    return Design.single(hub_of)

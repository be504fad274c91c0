"""From a problem's Pyomo model, through the solver, to designs and bounds of that problem."""

import math
from collections.abc import Callable
from dataclasses import replace

from hubmodels.formulations.design import Design, DesignError
from hubmodels.formulations.origin import Model, Origin
from hubmodels.instances.errors import InputError
from hubmodels.solvers.highs import Callbacks, HighsModel, Outcome, Solution
from hubmodels.solvers.run import Run
from hubmodels.solvers.settings import SMALLEST_GAP, Status


def solve_built(model: Model, run: Run, enough: Callable[[], float] = lambda: math.inf) -> None:
    """Solve a model exactly as its formulation built it. Stop as soon as the bound reaches ``enough()``."""
    origin = Origin.of(model)

    def on_bound(bound: float) -> None:
        if origin.exact:
            run.raise_bound(min(bound, origin.ceiling))

    callbacks = Callbacks(
        on_solution=lambda solution: run.offer(_design(model, solution)),
        on_progress=lambda _, bound: on_bound(bound),
        interrupt=lambda: run.should_stop() or run.bound >= enough(),
    )
    outcome = _solve(model, run, callbacks)
    if outcome.solution is not None:
        run.offer(_design(model, outcome.solution))
    if outcome.bound is not None:
        on_bound(outcome.bound)


def solve_edited(model: Model, run: Run) -> Status:
    """Solve a model that the user may have changed, and load the solution into it.

    The status and the bound then speak of that model. If its objective is no longer the problem's cost, the two
    values go in the details, and the run gets no bound.
    """
    origin = Origin.of(model)
    callbacks = Callbacks(on_solution=lambda solution: run.impose(_design(model, solution)), interrupt=run.should_stop)
    outcome = _solve(model, run, callbacks)
    if outcome.reason == "unbounded":
        raise InputError("the model is unbounded: its objective can improve without end")
    if outcome.solution is not None:
        outcome.solution.load()
        design = _design(model, outcome.solution)
        run.impose(design)
        if broken := run.problem.violations(design):
            run.details["violations"] = broken
    if outcome.solution is not None and _measures_something_else(model, outcome, run):
        run.details |= {"model_objective": outcome.objective, "model_bound": outcome.bound}
        return outcome.status if origin.exact and origin.ceiling == math.inf else "feasible"
    if outcome.bound is not None and origin.exact:
        if outcome.status == "infeasible":
            run.raise_bound(origin.ceiling)
        elif not origin.objective_changed(model):
            run.raise_bound(min(outcome.bound, origin.ceiling))
    return run.status


def _measures_something_else(model: Model, outcome: Outcome, run: Run) -> bool:
    """Added constraints can push the model's value off the cost, and so can removed ones."""
    assert outcome.objective is not None
    if Origin.of(model).objective_changed(model):
        return True
    above = outcome.bound is not None and outcome.bound > run.objective * (1 + SMALLEST_GAP)
    return above or outcome.objective < run.objective * (1 - 1e-5)


def _solve(model: Model, run: Run, callbacks: Callbacks) -> Outcome:
    run.stage("loading the model")
    highs = HighsModel(model)
    run.stage("HiGHS")
    # Half the gap: the evaluator's cost can exceed the solver's figure by the solver's tolerances.
    settings = replace(run.settings, time_limit=run.remaining, gap=run.settings.gap / 2)
    outcome = highs.solve(settings, callbacks)
    if outcome.reason not in (None, "callback"):
        run.stopped = outcome.reason
    return outcome


def _design(model: Model, solution: Solution) -> Design:
    origin = Origin.of(model)
    try:
        return origin.reader(model, origin.problem, solution.value)
    except DesignError as error:
        raise DesignError(f"the model's solution is not a hub network: {error}") from None

"""Building and solving."""

from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from typing import Any

from hubmodels.catalog import declaration_of
from hubmodels.formulations.origin import Model, Origin
from hubmodels.formulations.problem import Problem
from hubmodels.instances.errors import InputError, unknown
from hubmodels.progress import ProgressDisplay
from hubmodels.result import Result
from hubmodels.solvers.run import Run
from hubmodels.solvers.settings import DEFAULT_GAP, Progress, Settings, Status


def build(problem: Problem, formulation: str | None = None, **parameters: Any) -> Model:
    """A formulation of a problem, as a plain Pyomo ``ConcreteModel`` indexed by node position.

    Parameters
    ----------
    formulation
        Its name, as ``hubmodels list`` shows it. The default is the first that can take the problem.
    **parameters
        The formulation's own, such as ``upper_bound``.

    Raises
    ------
    InputError
        If the name or a parameter is unknown, or the formulation cannot take this problem or fit in memory.
    """
    known = declaration_of(problem).formulations
    suited = (name for name, entry in known.items() if not entry.objection(problem))
    name = next(suited, next(iter(known))) if formulation is None else formulation
    if name not in known:
        raise unknown(f"{problem.name} formulation", name, known)
    return known[name].bind(problem, parameters)()


def solve(
    problem: Problem | Model,
    method: str = "auto",
    *,
    time_limit: float | None = None,
    gap: float = DEFAULT_GAP,
    seed: int = 0,
    threads: int | None = None,
    progress: bool | Callable[[Progress], object] = False,
    **parameters: Any,
) -> Result:
    """Solve a problem, or a model from `build` as it now stands.

    A time limit or Ctrl-C ends the solve early with the best design so far. A model receives the solution's values.

    Parameters
    ----------
    method
        Its name, as ``hubmodels list`` shows it. A model takes none.
    time_limit
        In seconds of wall time.
    gap
        The relative gap within which a design counts as ``optimal``.
    seed
        For the heuristics and for HiGHS.
    threads
        The most threads to use. By default the method chooses.
    progress
        True for a live line on standard error, or a function that receives each `Progress`.
    **parameters
        The method's own, such as ``iterations`` for ``aco``.

    Raises
    ------
    InputError
        If the method, a parameter or a setting is wrong, or the method cannot take this problem.
    """
    settings = Settings(time_limit, gap, seed, threads)
    if not isinstance(progress, bool) and not callable(progress):
        raise InputError(f"progress must be True, False or a function, not {progress!r}")
    with ProgressDisplay() if progress is True else nullcontext(progress or None) as listener:
        work: Callable[[Run], Status | None]
        if isinstance(problem, Problem):
            work = declaration_of(problem).prepare(problem, method, parameters)
        else:
            problem, method, work = _prepare_model(problem, method, parameters)
        run, status = Run(problem, settings, listener), None
        try:
            status = work(run)
        except KeyboardInterrupt:
            run.stopped = "interrupt"
        return Result.of(run, method, parameters, status)


def lower_bound(problem: Problem, name: str, *, time_limit: float | None = None, **parameters: Any) -> float:
    """One of the papers' lower bounds on a problem's optimum. A time limit can leave it lower, but still valid.

    Parameters
    ----------
    name
        As ``hubmodels list`` shows it, such as "lb3".
    **parameters
        The bound's own, such as ``reference``.

    Raises
    ------
    InputError
        If the name or a parameter is unknown, or the bound cannot take this problem.
    """
    known = {bound.name: bound for bound in declaration_of(problem).bounds}
    if name not in known:
        raise unknown(f"{problem.name} bound", name, known)
    work = known[name].prepare(problem, parameters)
    work(run := Run(problem, Settings(time_limit)))
    if run.stopped == "interrupt":
        raise KeyboardInterrupt
    return max(run.bound, 0.0)


def _prepare_model(
    model: Model, method: str, parameters: dict[str, Any]
) -> tuple[Problem, str, Callable[[Run], Status]]:
    origin = Origin.of(model)
    if method not in ("auto", origin.formulation):
        raise InputError(f"a model is solved as it stands; to use the method {method!r}, solve the problem")
    if parameters:
        raise InputError(f"a model takes no parameter {next(iter(parameters))!r}; give it to build()")
    from hubmodels.solvers.models import solve_edited

    return origin.problem, origin.formulation, partial(solve_edited, model)

"""``hubmodels solve``."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from hubmodels import api
from hubmodels.formulations.problem import Problem
from hubmodels.instances.errors import InputError
from hubmodels.solvers.settings import DEFAULT_GAP, HIGHS

NO_DESIGN = 1


def solve(
    problem: Problem,
    method: Annotated[str, typer.Option(metavar="NAME", help="One of the methods above.")] = "auto",
    solver: Annotated[str, typer.Option(metavar="NAME", help="The MIP solver for a formulation.")] = HIGHS,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Stop then, with the best design so far.")
    ] = None,
    gap: Annotated[float, typer.Option(help="The relative gap that counts as optimal.")] = DEFAULT_GAP,
    seed: Annotated[int, typer.Option(help="For the heuristics and HiGHS.")] = 0,
    threads: Annotated[int | None, typer.Option(help="The most threads to use.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")] = False,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the result as JSON.")] = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Save a picture: .png, .svg or .pdf.")] = None,
) -> None:
    """Solve one instance of a problem."""
    _check_outputs(problem, out, plot)
    result = api.solve(
        problem,
        method,
        time_limit=time_limit,
        gap=gap,
        seed=seed,
        threads=threads,
        solver=solver,
        progress=sys.stderr.isatty(),
    )
    try:
        print(result.to_json() if as_json else result, flush=True)
    finally:  # a closed pipe should not cost the file
        if out is not None:
            result.save(out)
    if result.objective is None:
        raise typer.Exit(NO_DESIGN)
    if plot is not None:
        result.plot(plot)
        print(f"The picture is in {plot}", file=sys.stderr)


def _check_outputs(problem: Problem, out: Path | None, plot: Path | None) -> None:
    """Find a wrong file name before the solve, not after it."""
    if plot is not None:
        from hubmodels.plotting import check_format

        check_format(plot)
    taken = {Path(problem.network.name).resolve(): "the instance"} if Path(problem.network.name).is_file() else {}
    for path in filter(None, (out, plot)):
        target = path.resolve()
        if target in taken:
            raise InputError(f"cannot write {path}: that is {taken[target]}")
        if target.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if not target.parent.is_dir() or not os.access(target.parent, os.W_OK):
            raise InputError(f"cannot write {path}: the folder {path.parent} does not exist or is read-only")
        taken[target] = "the file for the result"

"""How a problem declares its formulations and methods. The API and the command line read only this.

Functions are named by "module:function", so that reading a declaration imports neither Pyomo nor Numba.
"""

import inspect
import os
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from hubmodels.formulations.origin import Model
from hubmodels.formulations.problem import Problem
from hubmodels.instances.errors import InputError, unknown
from hubmodels.solvers.run import Run

_BYTES_PER_ELEMENT = 1500
"""Memory for one variable or constraint with a few coefficients, in Pyomo and HiGHS together."""


def _no_objection(problem: Any) -> str | None:
    return None


@dataclass(frozen=True, kw_only=True)
class Entry:
    """A named function, whose keyword-only arguments are the parameters that a user may pass.

    Attributes
    ----------
    objection
        Says what is missing if the entry cannot take a problem.
    """

    name: str
    summary: str
    function: str
    objection: Callable[[Any], str | None] = _no_objection

    def bind(self, problem: Problem, parameters: Mapping[str, Any]) -> Callable[..., Any]:
        """Import the function, and give it the problem and the parameters."""
        if reason := self.objection(problem):
            raise InputError(f"{self.name} {reason}")
        function = pkgutil.resolve_name(self.function)
        known = [p.name for p in inspect.signature(function).parameters.values() if p.kind is p.KEYWORD_ONLY]
        for name in parameters:
            if name not in known:
                raise unknown(f"{self.name} parameter", name, known)
        return partial(function, problem, **parameters)


@dataclass(frozen=True, kw_only=True)
class Method(Entry):
    """An algorithm: ``function(problem, run, **parameters)`` offers designs and bounds to the run."""

    exact: bool

    def prepare(self, problem: Problem, parameters: Mapping[str, Any]) -> Callable[[Run], None]:
        """Do the imports, and return what is left to do on the clock."""
        return self.bind(problem, parameters)


@dataclass(frozen=True, kw_only=True)
class Formulation(Entry):
    """A Pyomo model: ``function(problem, **parameters)`` builds it. Handing it to HiGHS is an exact method.

    Attributes
    ----------
    size
        About how many variables and constraints the model has for a problem.
    """

    size: Callable[[Any], tuple[int, int]]
    exact: bool = True

    def bind(self, problem: Problem, parameters: Mapping[str, Any]) -> Callable[[], Model]:
        build = super().bind(problem, parameters)
        variables, constraints = self.size(problem)
        needed, available = (variables + constraints) * _BYTES_PER_ELEMENT, _memory()
        if needed > available:
            raise InputError(
                f"{self.name} would have {variables:,} variables and {constraints:,} constraints, and need about "
                f"{needed / 1e9:,.0f} GB where this machine has {available / 1e9:.0f} GB; the method auto fits"
            )
        return build

    def prepare(self, problem: Problem, parameters: Mapping[str, Any]) -> Callable[[Run], None]:
        """Do the imports, and return what is left to do on the clock."""
        from hubmodels.solvers.models import solve_built

        build = self.bind(problem, parameters)

        def build_and_solve(run: Run) -> None:
            run.stage("building the model")
            solve_built(build(), run)

        return build_and_solve


@dataclass(frozen=True)
class Declaration:
    """A problem with everything that solves it."""

    problem: type[Problem]
    entries: tuple[Method | Formulation, ...]

    def method(self, name: str) -> Method | Formulation:
        """The method of this name. Every formulation is one too."""
        for entry in self.entries:
            if entry.name == name:
                return entry
        raise unknown(f"{self.problem.name} method", name, (entry.name for entry in self.entries))

    @property
    def formulations(self) -> dict[str, Formulation]:
        """The formulations by name, the default first."""
        return {entry.name: entry for entry in self.entries if isinstance(entry, Formulation)}


def _memory() -> float:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):  # Windows has no sysconf
        return float("inf")

"""What a solve returns."""

import copy
import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any, get_args

from hubmodels._version import __version__
from hubmodels.catalog import declaration_named, make_problem
from hubmodels.formulations.design import Design
from hubmodels.formulations.problem import Problem, Route
from hubmodels.instances.display import facts_html
from hubmodels.instances.errors import InputError
from hubmodels.instances.network import Network
from hubmodels.instances.writing import atomically
from hubmodels.solvers.run import Run
from hubmodels.solvers.settings import Status
from hubmodels.summary import facts, heading, served, summarise

FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """A design with what is proved about it, in node labels. Every attribute but `network` is a JSON key too.

    Attributes
    ----------
    status
        ``optimal`` (proved within the gap), ``feasible``, ``infeasible`` (proved) or ``unknown``.
    objective
        The evaluator's value of the design; None without one.
    bound, gap
        A valid lower bound, and ``(objective - bound) / objective``; None where the method has none.
    hubs, allocation, links
        The hubs in node order, each node's hub, and the hub links where the problem chooses them.
    method, seconds
        What ran, and its wall time with model building but without imports, compiling and reading.
    stopped
        Why the method ended early, such as ``time_limit`` or ``interrupt``; otherwise None.
    details
        What the problem and the method have to add.
    history
        The ``seconds``, ``objective`` and ``bound`` as the last two improved.
    problem, options, instance, settings, hubmodels_version
        What was solved and how: enough to repeat it.
    network
        The network itself; None in a result that was read from a file.
    """

    status: Status
    objective: float | None
    bound: float | None
    gap: float | None
    hubs: list[str]
    allocation: dict[str, Any]
    links: list[list[str]] | None
    method: str
    seconds: float
    stopped: str | None
    details: dict[str, Any]
    problem: str
    options: dict[str, Any]
    instance: dict[str, Any]
    settings: dict[str, Any]
    hubmodels_version: str
    history: list[dict[str, float | None]] = field(default_factory=list)
    network: Network | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if self.status not in get_args(Status):
            raise InputError(f"{self.status!r} is not a status")
        has_design = self.status in ("optimal", "feasible")
        if {self.objective is not None, bool(self.hubs), bool(self.allocation)} != {has_design}:
            raise InputError(f"the status {self.status} does not go with this objective, hubs and allocation")
        if self.objective is not None and self.bound is not None and self.bound > self.objective:
            raise InputError(f"the bound {self.bound} exceeds the objective {self.objective}")

    @classmethod
    def of(cls, run: Run, method: str, parameters: Mapping[str, Any], status: Status | None = None) -> "Result":
        """The result of a run that has ended. For use within the toolkit."""
        problem, design, network = run.problem, run.design, run.problem.network
        labels, status = network.labels, status or run.status
        loading = {"load": network._loaded_with} if network._loaded_with else {}
        return cls(
            status=status,
            objective=run.objective if design else None,
            bound=run.bound if math.isfinite(run.bound) else None,
            gap=run.gap,
            hubs=[labels[k] for k in sorted(design.hubs)] if design else [],
            allocation=problem.labelled(design) if design else {},
            links=[[labels[k], labels[l]] for k, l in design.links] if design and design.links is not None else None,
            method=method,
            seconds=run.seconds,
            stopped=None if status in ("optimal", "infeasible") else run.stopped,
            details=(problem.describe(design) if design else {}) | run.details,
            problem=problem.name,
            options=problem.options,
            instance={"name": network.name, "nodes": network.n, "checksum": network.checksum} | loading,
            settings=asdict(run.settings) | {"parameters": json.loads(json.dumps(parameters, default=_number))},
            hubmodels_version=__version__,
            history=[dict(zip(("seconds", "objective", "bound"), entry, strict=True)) for entry in run.history],
            network=network,
        )

    def to_dict(self) -> dict[str, Any]:
        """The object that ``--json`` prints."""
        values = {part.name: getattr(self, part.name) for part in fields(self) if part.name != "network"}
        return {"format_version": FORMAT_VERSION} | copy.deepcopy(values)

    def to_json(self) -> str:
        """`to_dict` as text."""
        return json.dumps(self.to_dict(), indent=2, allow_nan=False)

    def save(self, path: str | Path) -> None:
        """Write the result as JSON, which `read_result` reads.

        Raises
        ------
        InputError
            If the file cannot be written. An earlier file of that name is then left as it was.
        """
        with atomically(Path(path)) as draft:
            draft.write_text(self.to_json() + "\n", encoding="utf-8")

    def route(self, origin: object, destination: object, *, network: Network | None = None) -> Route:
        """The stops and the travel time between two nodes, for `center` and `cover`.

        Raises
        ------
        InputError
            If there is no design or no such node, or a result from a file is not given its `network` again.
        """
        problem, design = self.restore(network)
        return problem.route(design, problem.network.index(origin), problem.network.index(destination))

    def restore(self, network: Network | None = None) -> tuple[Problem, Design]:
        """The problem and the design, by node position. For use within the toolkit."""
        if self.objective is None:
            raise InputError(f"there is no design: the status is {self.status}")
        problem = self.restore_problem(network)
        return problem, problem.design(self.allocation, self.links)

    def restore_problem(self, network: Network | None = None) -> Problem:
        """The problem that was solved. A result that was read from a file needs its `network` again."""
        network = network or self.network
        if network is None or network.checksum != self.instance["checksum"]:
            raise InputError(f"pass the network that this result was solved on ({self.instance['name']})")
        return make_problem(declaration_named(self.problem).problem, network, self.options)

    def plot(self, path: str | Path | None = None, *, network: Network | None = None) -> Any:
        """Draw the design, save it if a path is given (.png, .svg or .pdf), and return the Matplotlib figure.

        A result that was read from a file needs its `network` again.

        Raises
        ------
        InputError
            If there is no design, the network is missing or another one, or the file cannot be written.
        """
        from hubmodels.pictures.design import design_picture

        return design_picture(self, network, path)

    def plot_convergence(self, path: str | Path | None = None) -> Any:
        """Draw the objective and the bound over time, as `plot` draws the design."""
        from hubmodels.pictures.charts import convergence

        return convergence(self, path)

    def to_frame(self) -> Any:
        """A DataFrame with one row for each node and hub of it: ``node``, ``hub`` and ``is_hub``."""
        import pandas as pd

        pairs = [
            (node, hub) for node, own in self.allocation.items() for hub in ([own] if isinstance(own, str) else own)
        ]
        return pd.DataFrame([(node, hub, node in self.hubs) for node, hub in pairs], columns=["node", "hub", "is_hub"])

    def _repr_html_(self) -> str:
        return facts_html(heading(self), facts(self)) + (facts_html("Hubs", served(self)) if self.hubs else "")

    def __str__(self) -> str:
        return summarise(self)

    def __repr__(self) -> str:
        return f"Result({self.status}, objective={self.objective}, bound={self.bound}, hubs={self.hubs})"


def _number(value: Any) -> Any:
    """JSON's stand-in for a NumPy number among the parameters."""
    return value.item() if hasattr(value, "item") else repr(value)

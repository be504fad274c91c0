"""The p-hub median problem and its evaluator."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from hubmodels.formulations.design import Design
from hubmodels.formulations.problem import (
    ALPHA,
    HUB_CHOICES,
    LARGEST_FACTOR,
    Connection,
    Links,
    Nodes,
    Option,
    Problem,
    random_alpha,
)
from hubmodels.instances.arrays import Floats, Ints
from hubmodels.instances.errors import InputError, real_number, unknown
from hubmodels.instances.network import Network


@dataclass(frozen=True, init=False, eq=False, repr=False)
class PHubMedian(Problem):
    """Choose hubs so that carrying all flows costs as little as possible.

    A unit from i to j through the hubs k and m costs ``collection d[i,k] + alpha d[k,m] + distribution d[m,j]``,
    times the network's `cost_scale`. The flow from a node to itself counts.

    Parameters
    ----------
    network
        With flows. Its distances may be asymmetric and may break the triangle inequality.
    p
        The number of hubs. Without it, here and in the network's defaults, any number may open at their fixed costs.
    alpha, collection, distribution
        The factors on the three legs. The defaults are the network's.
    allocation
        "single": each node uses one hub, and a hub itself. "multiple": each pair takes its cheapest two hubs.
    require, forbid
        Labels of the nodes that must be, or cannot be, hubs.

    Raises
    ------
    InputError
        If data or an option is missing or out of range, a label is unknown, or the options contradict each other.
    """

    name: ClassVar[str] = "median"
    title: ClassVar[str] = "p-hub median"
    declared: ClassVar[tuple[Option, ...]] = (
        Option("p", int, "The number of hubs. Without it, any number may open at their fixed costs."),
        ALPHA,
        Option("collection", float, "The factor on the way to the first hub. Default: the instance's."),
        Option("distribution", float, "The factor on the way from the last hub. Default: the instance's."),
        Option("allocation", str, "One hub for each node (the default), or the best for each pair.", "single|multiple"),
        *HUB_CHOICES,
    )
    usual: ClassVar[Mapping[str, Any]] = {"allocation": "single"}

    p: int | None
    alpha: float
    collection: float
    distribution: float
    allocation: str

    def __init__(
        self,
        network: Network,
        p: int | None = None,
        alpha: float | None = None,
        *,
        collection: float | None = None,
        distribution: float | None = None,
        allocation: str = "single",
        require: Nodes | None = None,
        forbid: Nodes | None = None,
    ) -> None:
        super().__init__(network, require, forbid)
        self._data("flows", "the p-hub median")
        if allocation not in ("single", "multiple"):
            raise unknown("allocation", allocation, ("single", "multiple"))
        if p is None and (p := network.defaults.get("p")) is None and network.fixed_costs is None:
            raise InputError(f"p is missing, and {network.name} has no fixed costs to decide the number of hubs")
        self._set(
            p=None if p is None else self._hub_count(p),
            alpha=real_number("alpha", self._given("alpha", alpha), 0, 1),
            collection=real_number("collection", self._given("collection", collection), 0, LARGEST_FACTOR),
            distribution=real_number("distribution", self._given("distribution", distribution), 0, LARGEST_FACTOR),
            allocation=allocation,
        )

    @property
    def weights(self) -> Floats:
        """The flows times the network's `cost_scale`."""
        return self._data("flows", self.title) * self.network.cost_scale

    @property
    def hub_costs(self) -> Floats:
        """What a hub at each node adds to the objective: its fixed cost, or nothing if p is given."""
        return self._data("fixed_costs", self.title) if self.p is None else np.zeros(self.network.n)

    def cost(self, design: Design) -> float:
        return sum(self._cost_split(design).values())

    def describe(self, design: Design) -> dict[str, Any]:
        return {"costs": self._cost_split(design)}

    def design(self, allocation: Mapping[Any, Any], links: Links | None = None) -> Design:
        """Under multiple allocation each node has a list of hubs. Only their union matters."""
        if self.allocation == "single":
            return super().design(allocation)
        lists = (
            own if isinstance(own, Iterable) and not isinstance(own, str) else [own] for own in allocation.values()
        )
        return Design.multiple({self.network.index(hub) for own in lists for hub in own}, self.network.n)

    def labelled(self, design: Design) -> dict[str, Any]:
        """Under multiple allocation a node lists the hubs that its flows use, itself if a hub, or else its nearest."""
        if self.allocation == "single":
            return super().labelled(design)
        labels, hubs = self.network.labels, list(design.hubs)
        first, last = self.routes(design)
        origin, destination = np.nonzero(self.weights)
        used = np.zeros((self.network.n, self.network.n), dtype=bool)
        used[origin, first[origin, destination]] = used[destination, last[origin, destination]] = True
        used[hubs, hubs] = True
        nearest = np.array(hubs)[self.network.distances[:, hubs].argmin(axis=1)]
        return {
            label: [labels[k] for k in np.flatnonzero(row)] or [labels[spare]]
            for label, row, spare in zip(labels, used, nearest, strict=True)
        }

    def routes(self, design: Design) -> tuple[Ints, Ints]:
        """The first and the last hub of every pair, by position."""
        d, n = self.network.distances, self.network.n
        if self.allocation == "single":
            first = np.repeat(design.hub_of()[:, None], n, axis=1)
            return first, first.T
        hubs = np.array(design.hubs)
        first, last = np.zeros((2, n, n), dtype=np.int64)
        least = np.full((n, n), np.inf)
        for m in hubs:
            to_m = self.collection * d[:, hubs] + self.alpha * d[hubs, m]
            through_m = to_m.min(axis=1)[:, None] + self.distribution * d[m]
            better = through_m < least
            np.copyto(least, through_m, where=better)
            np.copyto(first, hubs[to_m.argmin(axis=1)][:, None], where=better)
            last[better] = m
        return first, last

    def connections(self, design: Design) -> list[Connection]:
        if self.allocation == "single":
            return super().connections(design)
        w, (first, last) = self._through_flows(), self.routes(design)
        access, between, nodes = np.zeros(w.shape), np.zeros(w.shape), np.arange(len(w))
        for table, ends in ((access, (nodes[:, None], first)), (access, (nodes, last)), (between, (first, last))):
            np.add.at(table, ends, w)
        spokes = [Connection("access", i, k, access.item(i, k)) for i, k in np.argwhere(access).tolist() if i != k]
        return spokes + self._hub_connections(design, between)

    def designs(self) -> Iterator[Design]:
        if self.allocation == "single":
            return super().designs()
        return (Design.multiple(hubs, self.network.n) for hubs in self._hub_sets())

    @classmethod
    def random_options(cls, network: Network, p: int, random: np.random.Generator) -> dict[str, Any]:
        factors = dict(zip(("collection", "distribution"), random.choice([1, 1, 1, 3, 0.3], 2).tolist(), strict=True))
        return {"p": p if random.random() < 0.8 else None, "alpha": random_alpha(random)} | factors

    def _cost_split(self, design: Design) -> dict[str, float]:
        d, w, nodes = self.network.distances, self.weights, np.arange(self.network.n)
        first, last = self.routes(design)
        return {
            "fixed": float(self.hub_costs[list(design.hubs)].sum()),
            "collection": self.collection * float((w * d[nodes[:, None], first]).sum()),
            "transfer": self.alpha * float((w * d[first, last]).sum()),
            "distribution": self.distribution * float((w * d[last, nodes]).sum()),
        }

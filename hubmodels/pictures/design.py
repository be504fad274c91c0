"""The picture of a design."""

import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection

from hubmodels import summary
from hubmodels.formulations.problem import Connection
from hubmodels.instances.arrays import Floats
from hubmodels.instances.network import Network
from hubmodels.pictures import canvas, layout
from hubmodels.result import Result

_NAME_ALL_UP_TO = 100


def design_picture(result: Result, network: Network | None, path: str | Path | None) -> canvas.Picture:
    """Hubs, links and spokes with their width by flow, and the longest trip or the loads where the problem has them."""
    problem, design = result.restore(network)
    network, lines = problem.network, problem.connections(design)
    points, tint = layout.positions(network), {k: canvas.colour(at) for at, k in enumerate(design.hubs)}
    with canvas.picture(path, 10, 8) as figure:
        axes = canvas.as_map(figure.add_subplot())
        _draw_lines(axes, points, lines, tint)
        own = [tint[hubs[0]] if len(hubs) == 1 else "0.4" for hubs in design.allocation]
        axes.scatter(*points.T, color=own, s=min(18, 2500 / network.n), zorder=3)
        hubs = points[list(design.hubs)].T
        axes.scatter(*hubs, color=list(tint.values()), s=110, marker="s", edgecolors="black", zorder=4, label="hub")
        trip = [network.index(stop) for stop in result.details.get("longest_path", [])]
        if len(trip) > 1:
            axes.plot(*points[trip].T, color="gold", linewidth=11, alpha=0.6, zorder=0, label="longest trip")
        names = {k: network.labels[k] + _note(result, network.labels[k]) for k in design.hubs}
        if "central" in result.options:
            central = network.index(result.options["central"])
            axes.scatter(*points[central], s=330, marker="*", c="white", edgecolors="black", zorder=5, label="central")
            names = {central: network.labels[central]} | names
        verdict = f"{result.status}: {summary.figure(result.objective or 0.0)}"
        figure.suptitle(f"{textwrap.fill(summary.heading(result), 100)}\n{verdict}")
        figure.legend(loc="outside lower center", ncols=4, frameon=False)
        others = [*trip, *range(network.n if network.n <= _NAME_ALL_UP_TO else 0)]
        canvas.name_points(axes, points, names, {i: network.labels[i] for i in others})
    return figure


def _draw_lines(axes: Any, points: Floats, lines: list[Connection], tint: dict[int, Any]) -> None:
    most = max((line.flow for line in lines), default=0.0)
    for kind, plain in (("access", 0.9), ("link", 2.0)):
        own = [line for line in lines if line.kind == kind]
        widths = [0.3 + 6 * np.power(line.flow / most, 0.8) if most else plain for line in own]
        style: dict[str, Any] = {"colors": [tint[line.head] for line in own], "alpha": 0.6} if kind == "access" else {}
        if own and kind == "link":
            style = {"colors": "0.2", "alpha": 0.75, "label": "hub link" + ("; widths show flows" if most else "")}
        ends = [points[[line.tail, line.head]] for line in own]
        axes.add_collection(LineCollection(ends, linewidths=widths, zorder=1 + (kind == "link"), **style))


def _note(result: Result, hub: str) -> str:
    """A second line for a hub's name: its load, or its trunk links."""
    if own := result.details.get("hub_loads", {}).get(hub):
        return f"\nload {own['load'] / own['capacity']:.0%}" if own["capacity"] else f"\nload {own['load']:.4g}"
    trunks = [
        arc for arc in result.details.get("arcs", []) if arc["kind"] == "trunk" and hub in (arc["from"], arc["to"])
    ]
    if len(trunks) == 2 and hub != result.options["central"]:
        return f"\n{trunks[0]['links']} + {trunks[1]['links']} links"
    return ""

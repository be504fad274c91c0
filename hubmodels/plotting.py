"""The picture of a design."""

import itertools
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps, patheffects
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from hubmodels import layout, summary
from hubmodels.instances.arrays import Floats
from hubmodels.instances.errors import InputError
from hubmodels.instances.network import Network
from hubmodels.instances.writing import atomically
from hubmodels.result import Result

FORMATS = (".png", ".svg", ".pdf")
_LABEL_ALL_UP_TO = 100
_AROUND = ((1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1))


def check_format(path: Path) -> None:
    """Refuse a file name whose ending is not a picture format."""
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"cannot draw to {path}: the name must end in {', '.join(FORMATS)}")


def plot_design(result: Result, network: Network | None, path: Path | None) -> Figure:
    """Hubs, hub links, spokes in the colour of their hub, and the longest trip where there is one."""
    if result.objective is None:
        raise InputError(f"there is no design to draw: the status is {result.status}")
    if network is None or network.checksum != result.instance["checksum"]:
        raise InputError(f"to draw this result, pass the network that it was solved on ({result.instance['name']})")
    if path is not None:
        check_format(path)
    figure = Figure(figsize=(10, 8), dpi=120)
    axes = figure.add_axes((0.02, 0.06, 0.96, 0.84), aspect="equal", adjustable="datalim")
    axes.set_axis_off()
    axes.margins(0.08)
    points = dict(zip(network.labels, layout.positions(network), strict=True))
    _draw_network(axes, result, points)
    trip = result.details.get("longest_path", [])
    if len(trip) > 1:
        line = np.array([points[stop] for stop in trip]).T
        axes.plot(*line, color="gold", linewidth=8, alpha=0.7, zorder=0, label="longest trip")
    title = f"{textwrap.fill(summary.heading(result), 100)}\n{result.status}: {summary.figure(result.objective)}"
    figure.suptitle(title, parse_math=False)
    figure.legend(loc="lower center", ncols=4, frameon=False)
    others = network.labels if network.n <= _LABEL_ALL_UP_TO else ()
    _label(axes, points, result.hubs, list(dict.fromkeys([*result.hubs, *trip, *others])))
    if path is not None:
        with atomically(path) as draft:
            figure.savefig(draft)
    return figure


def _draw_network(axes: Any, result: Result, points: dict[str, Floats]) -> None:
    colour = {hub: colormaps["tab10"](at % 10) for at, hub in enumerate(result.hubs)}
    spokes = [
        (node, hub) for node, own in result.allocation.items() for hub in ([own] if isinstance(own, str) else own)
    ]
    tints = [colour[hub] for _, hub in spokes]
    lines = [(points[node], points[hub]) for node, hub in spokes]
    axes.add_collection(LineCollection(lines, colors=tints, linewidths=0.8, alpha=0.6, zorder=1))
    links = [(points[k], points[l]) for k, l in itertools.combinations(result.hubs, 2)]
    if links:
        width = min(2.0, 12 / len(result.hubs))
        axes.add_collection(LineCollection(links, colors="0.25", linewidths=width, zorder=2, label="hub link"))
    axes.scatter(*np.array([points[node] for node, _ in spokes]).T, c=tints, s=18, zorder=3)
    hubs = np.array([points[hub] for hub in result.hubs]).T
    axes.scatter(*hubs, c=list(colour.values()), s=110, marker="s", edgecolors="black", zorder=4, label="hub")


def _label(axes: Any, points: dict[str, Floats], hubs: list[str], names: list[str]) -> None:
    """Put each name beside its node where it covers no earlier one. Only a hub's name is drawn regardless."""
    axes.figure.draw_without_rendering()  # fixes the scales, so that text can be measured
    taken: list[Any] = []
    halo = [patheffects.withStroke(linewidth=2.5, foreground="white")]
    for name in names:
        is_hub = name in hubs
        style = {"fontsize": 10, "fontweight": "bold"} if is_hub else {"fontsize": 8}
        text = axes.annotate(
            name, points[name], (0, 0), textcoords="offset points", parse_math=False, path_effects=halo, **style
        )
        for right, up in _AROUND:
            text.set(
                position=((7 if is_hub else 3) * right, (7 if is_hub else 3) * up),
                horizontalalignment=("right", "center", "left")[right + 1],
                verticalalignment=("top", "center", "bottom")[up + 1],
                zorder=5,
            )
            if not text.get_window_extent().count_overlaps(taken):
                break
        else:
            if not is_hub:
                text.remove()
                continue
        taken.append(text.get_window_extent())

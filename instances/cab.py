"""The Civil Aeronautics Board (CAB) data: air passengers between 25 US cities."""

import re
from pathlib import Path

import numpy as np

from hubmodels.instances import files
from hubmodels.instances.network import Network

CITIES = (
    "Atlanta", "Baltimore", "Boston", "Chicago", "Cincinnati",
    "Cleveland", "Dallas-Fort Worth", "Denver", "Detroit", "Houston",
    "Kansas City", "Los Angeles", "Memphis", "Miami", "Minneapolis",
    "New Orleans", "New York", "Philadelphia", "Phoenix", "Pittsburgh",
    "St. Louis", "San Francisco", "Seattle", "Tampa", "Washington",
)  # fmt: skip
HUB_COST = 100.0
DEAREST_LINK = 100.0

_ROW = re.compile(r"^ *(\d+) +(\d+) +([\d.]+) +([\d.]+) *;?\s*$", re.MULTILINE)


def named_cab(path: Path, n: int) -> Network:
    """The benchmark ``cabN``: the first n cities, with the costs that the literature attaches to them."""
    flows, distances = np.full((2, len(CITIES), len(CITIES)), np.nan)
    for i, j, flow, distance in _ROW.findall(files.read_text(path)):
        flows[int(i) - 1, int(j) - 1] = float(flow)
        distances[int(i) - 1, int(j) - 1] = float(distance)
    link_costs = np.divide(distances, flows, out=np.zeros_like(flows), where=flows > 0)
    link_costs *= DEAREST_LINK / link_costs.max()
    return Network(
        distances[:n, :n],
        flows[:n, :n],
        labels=CITIES[:n],
        fixed_costs=np.full(n, HUB_COST),
        link_costs=link_costs[:n, :n],
        name=f"cab{n}",
        cost_scale=1 / float(flows[:n, :n].sum()),
    )

"""The Australia Post (AP) file format, and the rule that merges its 200 nodes into smaller instances."""

import math
from typing import Any

import numpy as np

from hubmodels.instances.arrays import Floats
from hubmodels.instances.errors import InputError, whole_number
from hubmodels.instances.network import Network

COST_SCALE = 1e-3
"""Published AP costs count distance in thousands."""
ROWS = 5


def from_numbers(numbers: Floats, n: int, name: str) -> Network:
    """The network in a file of n, n coordinate pairs, the flow matrix, p, and the three cost factors."""
    if numbers.size != (expected := 1 + 2 * n + n * n + 4):
        raise InputError(
            f"sizes differ: an AP file of {n} nodes holds {expected} numbers (n, coordinates, flows, p and "
            f"three cost factors), but this one holds {numbers.size}"
        )
    p, collection, alpha, distribution = numbers[-4:].tolist()
    return Network(
        coordinates=numbers[1 : 1 + 2 * n].reshape(n, 2),
        flows=numbers[1 + 2 * n : -4].reshape(n, n),
        name=name,
        defaults={"alpha": alpha, "collection": collection, "distribution": distribution, "p": whole_number("p", p, 1)},
        cost_scale=COST_SCALE,
    )


def merged(whole: Network, n: int) -> Network:
    """The benchmark ``apN``, from the network of 200 nodes."""
    coordinates: Any = whole.coordinates
    flows: Any = whole.flows
    if n < whole.n:
        coordinates, flows = _merge(coordinates, flows, n)
    defaults = {option: value for option, value in whole.defaults.items() if option != "p"}
    return Network(coordinates=coordinates, flows=flows, name=f"ap{n}", defaults=defaults, cost_scale=COST_SCALE)


def _merge(coordinates: Floats, flows: Floats, n: int) -> tuple[Floats, Floats]:
    """Cut the map into five rows and each row into n / 5 boxes. A box lies at its flow-weighted mean.

    The sums are exactly rounded, so that the instance has one checksum on every platform.
    """
    x, y = coordinates.T
    boxes = []
    for row in np.split(np.lexsort((x, y)), ROWS):
        boxes += np.array_split(row[np.lexsort((y[row], x[row]))], n // ROWS)
    weight = np.array([math.fsum(both) for both in np.hstack([flows, flows.T])])
    centres = [[math.fsum(axis[box] * weight[box]) / math.fsum(weight[box]) for axis in (x, y)] for box in boxes]
    sums = [[math.fsum(flows[origin][:, destination].flat) for destination in boxes] for origin in boxes]
    return np.array(centres), np.array(sums)

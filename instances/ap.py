"""The Australia Post (AP) file format, and the rule that merges its 200 nodes into smaller instances."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from hubmodels.instances import files
from hubmodels.instances.arrays import Floats
from hubmodels.instances.errors import InputError, whole_number
from hubmodels.instances.network import MAX_NODES, Network

COST_SCALE = 1e-3
"""Published AP costs count distance in thousands."""
ROWS = 5


def read_ap(path: Path) -> Network:
    """A file of n, n coordinate pairs, the flow matrix, p, and the three cost factors."""
    numbers = _numbers(path)
    try:
        if not numbers.size:
            raise InputError("the file is empty")
        n = whole_number("the number of nodes", numbers[0].item(), 1, MAX_NODES)
        expected = 1 + 2 * n + n * n + 4
        if numbers.size != expected:
            raise InputError(
                f"sizes differ: an AP file of {n} nodes holds {expected} numbers (n, coordinates, flows, p and "
                f"three cost factors), but this one holds {numbers.size}"
            )
        p, collection, alpha, distribution = numbers[-4:].tolist()
        defaults = {"alpha": alpha, "collection": collection, "distribution": distribution}
        return Network(
            coordinates=numbers[1 : 1 + 2 * n].reshape(n, 2),
            flows=numbers[1 + 2 * n : -4].reshape(n, n),
            name=str(path),
            defaults=defaults | {"p": whole_number("p", p, 1)},
            cost_scale=COST_SCALE,
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def named_ap(path: Path, n: int) -> Network:
    """The benchmark ``apN``, from the file of 200 nodes."""
    whole = read_ap(path)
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
    merged = [[math.fsum(flows[origin][:, destination].flat) for destination in boxes] for origin in boxes]
    return np.array(centres), np.array(merged)


def _numbers(path: Path) -> Floats:
    rows = [np.empty(0)]
    for number, line in enumerate(files.read_text(path).splitlines(), 1):
        try:
            rows.append(np.array(line.split(), dtype=np.float64))
        except ValueError:
            word = next(word for word in line.split() if not _is_number(word))
            raise InputError(
                f"{path}, line {number}: {word[:40]!r} is not a number, and a file in AP format holds only those"
            ) from None
    return np.concatenate(rows)


def _is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True

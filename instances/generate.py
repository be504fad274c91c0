"""Seeded random networks."""

import numpy as np

from hubmodels.instances.errors import whole_number
from hubmodels.instances.network import MAX_NODES, Network

SIDE = 100_000
LARGEST_FLOW = 100


def generate(n: int, *, seed: int = 0) -> Network:
    """A network like URAND of Meyer, Ernst and Krishnamoorthy: n points, uniform in a square of side 100000.

    Flows between different nodes are whole numbers, uniform from 1 to 100. With the same seed, a smaller
    network is the first nodes of a larger one.

    Raises
    ------
    InputError
        If `n` or `seed` is out of range.
    """
    n = whole_number("the number of nodes", n, 1, MAX_NODES)
    seed = whole_number("seed", seed, 0)
    points, traffic = (np.random.default_rng([seed, stream]) for stream in range(2))
    flows = np.zeros((n, n))
    for i in range(1, n):
        flows[i, :i], flows[:i, i] = 1 + np.floor(LARGEST_FLOW * traffic.random((2, i)))
    return Network(coordinates=SIDE * points.random((n, 2)), flows=flows, name=f"uniform{n}-seed{seed}")

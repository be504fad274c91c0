"""Where to draw the nodes of a network."""

import numpy as np

from hubmodels.instances.arrays import Floats
from hubmodels.instances.network import Network


def positions(network: Network) -> Floats:
    """One point per node, to be drawn with equal scales on both axes."""
    if network.coordinates is None:
        return _from_distances(network.distances)
    if not network.geographic:
        return network.coordinates
    latitude, longitude = np.radians(network.coordinates).T
    # Longitudes count from the network's own middle, so that one across the date line stays in one piece.
    turns = np.exp(1j * longitude)
    east = np.angle(turns * np.exp(-1j * np.angle(turns.sum())))
    return np.column_stack([east * np.cos(latitude.mean()), latitude])


def _from_distances(distances: Floats) -> Floats:
    """Classical multidimensional scaling. The orientation of such a map is arbitrary."""
    squares = ((distances + distances.T) / 2) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    values, vectors = np.linalg.eigh(-centred / 2)
    points = np.zeros((len(distances), 2))
    points[:, : len(values)] = (vectors * np.sqrt(np.maximum(values, 0)))[:, :-3:-1]
    return points

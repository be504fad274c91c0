"""Distances from coordinates, and shortest paths."""

import numpy as np

from hubmodels.instances.arrays import Floats

EARTH_RADIUS_KM = 6371.0088


def euclidean(xy: Floats) -> Floats:
    """Straight-line distances between the rows (x, y)."""
    x, y = xy.T
    return np.hypot(x[:, None] - x, y[:, None] - y)


def great_circle(lat_lon: Floats) -> Floats:
    """Kilometres over the mean Earth sphere between the rows (latitude, longitude), in degrees."""
    lat, lon = np.radians(lat_lon).T
    haversine = np.sin(np.abs(lat[:, None] - lat) / 2) ** 2
    haversine += np.outer(np.cos(lat), np.cos(lat)) * np.sin(np.abs(lon[:, None] - lon) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1.0)))


def shortest_paths(distances: Floats) -> Floats:
    """The length of the shortest path for every pair. It equals `distances` under the triangle inequality."""
    from scipy.sparse.csgraph import csgraph_from_dense, floyd_warshall

    # SciPy would read the zero between coincident nodes as a missing arc.
    return floyd_warshall(csgraph_from_dense(distances, null_value=np.inf))

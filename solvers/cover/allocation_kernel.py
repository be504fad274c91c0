"""The radius search of `center`, cut down to given hubs so that it answers in microseconds.

Hub k has an inward and an outward radius, and caps that they cannot exceed. The search takes the node that is
outside every ball and has the fewest hubs left, and tries each of them.
"""

import numpy as np

from hubmodels.solvers.kernels import FixedMatrix, FlagMatrix, IntVector, Matrix, Vector, helper, kernel, leaf

MET, MISSED, UNDECIDED = range(3)
_IN, _OUT, _CAP_IN, _CAP_OUT = range(4)
_ALL_INSIDE = -1


@helper
def _times(d: FixedMatrix, alpha: float, hubs: IntVector, linked: FlagMatrix) -> Matrix:
    """The discounted shortest times between the hubs. An empty `linked` stands for all links."""
    times = np.empty((len(hubs), len(hubs)))
    for a, k in enumerate(hubs):
        for b, l in enumerate(hubs):
            times[a, b] = alpha * d[k, l] if a == b or len(linked) == 0 or linked[a, b] else np.inf
    for via in range(len(hubs)):
        onward = times[via].copy()
        for a in range(len(hubs)):
            first, row = times[a, via], times[a]
            for b in range(len(hubs)):
                row[b] = min(row[b], first + onward[b])
    return times


@leaf
def _place(times: Matrix, limit: float, state: Matrix, a: int, inward: float, outward: float) -> None:
    """Widen the ball of hub a. Its radii then cap those of every hub, its own among them."""
    state[_IN, a], state[_OUT, a] = max(state[_IN, a], inward), max(state[_OUT, a], outward)
    for b in range(len(times)):
        state[_CAP_OUT, b] = min(state[_CAP_OUT, b], limit - state[_IN, a] - times[a, b])
        state[_CAP_IN, b] = min(state[_CAP_IN, b], limit - state[_OUT, a] - times[b, a])


@leaf
def _room(state: Matrix, a: int, inward: float, outward: float) -> float:
    """How far a node stays below the caps of hub a; negative if it cannot go there."""
    return min(state[_CAP_IN, a] - inward, state[_CAP_OUT, a] - outward)


@leaf
def _hardest(to_hub: Matrix, from_hub: Matrix, state: Matrix, weight: Vector) -> tuple[int, int]:
    """The node to branch on and its number of hubs. Nodes that were dead ends before go first."""
    best, best_options, best_score = _ALL_INSIDE, 0, np.inf
    for i in range(len(to_hub)):
        options, inside = 0, 0
        for a in range(to_hub.shape[1]):
            inside += (to_hub[i, a] <= state[_IN, a]) & (from_hub[i, a] <= state[_OUT, a])
            options += (to_hub[i, a] <= state[_CAP_IN, a]) & (from_hub[i, a] <= state[_CAP_OUT, a])
        if inside == 0:
            if options == 0:
                return i, 0
            if (options - 1) / weight[i] < best_score:
                best, best_options, best_score = i, options, (options - 1) / weight[i]
    return best, best_options


@kernel
def allocate(
    d: FixedMatrix,
    symmetric: bool,
    alpha: float,
    limit: float,
    hubs: IntVector,
    linked: FlagMatrix,
    weight: Vector,
    work: int,
    hub_of: IntVector,
) -> int:
    """Can the nodes be allocated to `hubs` with no trip above `limit`? If that is MET, `hub_of` says how.

    After about `work` steps the answer is UNDECIDED. `weight` counts each node's dead ends from call to call.
    """
    n, p, times = len(d), len(hubs), _times(d, alpha, hubs, linked)
    if p == 0 or times.max() > limit:
        return MISSED
    hub_of[:] = -1
    for k in hubs:
        hub_of[k] = k
    nodes = np.flatnonzero(hub_of < 0)
    to_hub, from_hub, hardness = np.empty((n - p, p)), np.empty((n - p, p)), np.empty(n - p)
    for i, node in enumerate(nodes):
        hardness[i] = weight[node]
        for a, k in enumerate(hubs):
            to_hub[i, a] = d[node, k] if d[node, k] + d[k, node] <= limit else np.inf
            from_hub[i, a] = d[k, node]
    states, tried = np.empty((n - p + 1, 4, p)), np.empty((n - p + 1, p), np.bool_)
    pivot, depth, entered = np.empty(n - p + 1, np.int64), 0, True
    states[0, :_CAP_IN], states[0, _CAP_IN:] = 0.0, np.inf
    for a in range(p):
        _place(times, limit, states[0], a, 0.0, 0.0)
    while depth >= 0:
        state = states[depth]
        if entered:
            work -= 20 + (n - p) * p
            if work < 0:
                return UNDECIDED
            pivot[depth], options = _hardest(to_hub, from_hub, state, hardness)
            if pivot[depth] == _ALL_INSIDE:
                for i, node in enumerate(nodes):
                    for a, k in enumerate(hubs):
                        inside = to_hub[i, a] <= state[_IN, a] and from_hub[i, a] <= state[_OUT, a]
                        if inside and (hub_of[node] < 0 or d[node, k] < d[node, hub_of[node]]):
                            hub_of[node] = k
                return MET
            hardness[pivot[depth]] += options == 0
            weight[nodes[pivot[depth]]] += options == 0
            tried[depth] = False
        i, best, most = pivot[depth], -1, -1.0
        for a in range(p):
            room = _room(state, a, to_hub[i, a], from_hub[i, a])
            if room >= 0 and room > most and not tried[depth, a]:
                best, most = a, room
        entered = best >= 0
        if not entered:
            depth -= 1
            continue
        depth += 1
        for part in range(4):
            for a in range(p):
                states[depth, part, a] = state[part, a]
        _place(times, limit, states[depth], best, to_hub[i, best], from_hub[i, best])
        # That child has every design with the node in this ball, so in later ones a radius must fall short.
        tried[depth - 1, best] = True
        if symmetric or from_hub[i, best] <= state[_OUT, best]:
            state[_CAP_IN, best] = np.nextafter(to_hub[i, best], -1.0)
        elif to_hub[i, best] <= state[_IN, best]:
            state[_CAP_OUT, best] = np.nextafter(from_hub[i, best], -1.0)
    return MISSED

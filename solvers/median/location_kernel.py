"""The Lagrangian bound of a location problem with linear costs, raised by subgradient steps.

Node i is paid ``price[i]`` in place of having to take exactly one hub. Hub k charges ``toll[k]`` per unit of load
in place of its congestion cost, which is at least ``toll (load - room)`` less that cost's conjugate. Each site then
has a value of its own, and the best choice of sites is a lower bound, whatever the prices and the tolls.
"""

from typing import NamedTuple

import numpy as np

from hubmodels.solvers.kernels import FlagMatrix, Flags, IntVector, Matrix, Vector, helper, leaf, summing_kernel
from hubmodels.solvers.median.costs import Costs

FAR = 1e250
_MOMENTUM = 0.85
_PATIENCE = 6


class Location(NamedTuple):
    """Row r of each table stands for the site ``site[r]``, and a column for a node."""

    site: IntVector
    allowed: FlagMatrix
    cost: Matrix
    load: Matrix  # a hub's load is at least the sum of this over its nodes
    group: IntVector  # each group, numbered from 0, must hold a hub; -1 is none
    is_open: Flags  # the sites that are alone in their group
    most_excess: float


class Findings(NamedTuple):
    """What `ascend` leaves behind. It starts from `price` and `toll`, and puts the best ones there."""

    price: Vector
    toll: Vector
    share: Matrix  # the mean of the relaxed solutions, which approaches the LP's solution
    chosen: Flags
    opening: Vector  # at the best prices, what opening a site adds to the bound
    if_open: Vector  # bounds for the designs with, and without, a hub at the site
    if_closed: Vector


@leaf
def _order(keys: Vector, order: IntVector) -> None:
    """Insertion sort, because the order changes little from one step to the next."""
    for at in range(1, len(order)):
        row = order[at]
        while at > 0 and keys[order[at - 1]] > keys[row]:
            order[at] = order[at - 1]
            at -= 1
        order[at] = row


@leaf
def _conjugate(costs: Costs, most_excess: float, toll: float) -> tuple[float, float]:
    """The most by which ``toll e`` exceeds the congestion cost of an excess e, and that e."""
    if costs.scale == 0 or toll <= 0 or (costs.power == 1 and toll <= costs.scale):
        return 0.0, 0.0
    if costs.power == 2:
        excess = min(toll / (2 * costs.scale), most_excess)
        return (toll - costs.scale * excess) * excess, excess
    excess = most_excess
    if costs.power > 1:
        excess = min((toll / (costs.scale * costs.power)) ** (1 / (costs.power - 1)), excess)
    return toll * excess - costs.scale * excess**costs.power, excess


@helper
def _choose(p: int, group: IntVector, value: Vector, order: IntVector, found: Findings, closing: Vector) -> float:
    """The best site of each group, and then the best of the rest. Returns their value."""
    _order(value, order)
    leader, total, count = np.full(len(value), -1), 0.0, 0
    for r in order:
        found.chosen[r] = group[r] >= 0 and leader[group[r]] < 0
        if found.chosen[r]:
            leader[group[r]], total, count = r, total + value[r], count + 1
    worst_taken, best_left = (-FAR, FAR) if p else (0.0, 0.0)
    for r in order:
        if not found.chosen[r]:
            if count < p if p else value[r] < 0:
                found.chosen[r], total, count = True, total + value[r], count + 1
                worst_taken = max(worst_taken, value[r])
            else:
                best_left = min(best_left, value[r])
    for r in range(len(value)):
        # A site that is forced open replaces the worst of the rest, or its group's leader.
        replaced = max(worst_taken, value[leader[group[r]]]) if group[r] >= 0 else worst_taken
        found.opening[r] = 0.0 if found.chosen[r] else value[r] - replaced
        closing[r] = max(best_left - value[r], 0.0) if found.chosen[r] else 0.0
    return total


@helper
def _choose_with_excess(
    costs: Costs, at: Location, toll: Vector, value: Vector, order: IntVector, found: Findings, closing: Vector
) -> tuple[float, float]:
    """Where only the worst excess e is charged: the least ``cost(e) + sum (value - toll e)`` over e and the hubs.

    As e grows, sites turn negative one by one, so the best hubs are a prefix in that order. Returns the least
    value and its e. An empty `closing` spares the work of forcing each site open and closed.
    """
    keys = np.empty(len(value))
    for r in range(len(value)):
        never = FAR if value[r] >= 0 else -FAR / 2
        keys[r] = -FAR if at.is_open[r] else (max(value[r] / toll[r], -FAR / 2) if toll[r] > 0 else never)
    _order(keys, order)
    best, best_excess, best_size, values, tolls = FAR, 0.0, 0, 0.0, 0.0
    found.opening[:] = closing[:] = FAR
    for size in range(len(value) + 1):
        if size == len(value) or not at.is_open[order[size]]:
            gain, excess = _conjugate(costs, at.most_excess, tolls)
            if values - gain < best:
                best, best_excess, best_size = values - gain, excess, size
            for rank, r in enumerate(order[: len(closing)]):
                sign = -1.0 if rank < size else 1.0
                other = values + sign * value[r] - _conjugate(costs, at.most_excess, tolls + sign * toll[r])[0]
                found.opening[r] = min(found.opening[r], values - gain if rank < size else other)
                closing[r] = min(closing[r], other if rank < size else values - gain)
        if size < len(value):
            values, tolls = values + value[order[size]], tolls + toll[order[size]]
    for rank, r in enumerate(order):
        found.chosen[r] = rank < best_size
        found.opening[r] = found.opening[r] - best if len(closing) else 0.0
    for r in range(len(closing)):
        closing[r] -= best
    return best, best_excess


@leaf
def _charge(at: Location, toll: Vector, cost: Matrix, floor: Vector, ceiling: Vector, fallback: IntVector) -> None:
    """Add the tolls. A price gains nothing below the node's cheapest site, or above its cheapest open hub."""
    floor[:] = ceiling[:] = FAR
    for r in range(len(cost)):
        for i in range(len(floor)):
            cost[r, i] = at.cost[r, i] + toll[r] * at.load[r, i] if at.allowed[r, i] else FAR
            floor[i] = min(floor[i], cost[r, i])
        for i in range(len(floor) if at.is_open[r] else 0):
            if cost[r, i] < ceiling[i]:
                ceiling[i], fallback[i] = cost[r, i], r


@leaf
def _limit_tolls(costs: Costs, at: Location, toll: Vector) -> None:
    """No toll need exceed the congestion cost's steepest slope. For the worst excess, that holds for their sum."""
    steepest, total = costs.scale * costs.power * at.most_excess ** (costs.power - 1), 0.0
    for r in range(len(toll)):
        toll[r] = min(max(toll[r], 0.0), steepest)
        total += toll[r] * at.is_open[r]
    for r in range(len(toll) if costs.worst_only and total > steepest else 0):
        toll[r] *= steepest / total


@summing_kernel
def ascend(costs: Costs, at: Location, weight: Vector, target: float, steps: int, found: Findings) -> float:
    """Take up to `steps` steps towards the bound `target`, each node's in proportion to its `weight`.

    Returns the best bound.
    """
    rows, n = at.cost.shape
    price, toll, cost, fallback = found.price.copy(), found.toll.copy(), np.empty((rows, n)), np.zeros(n, np.int64)
    floor, ceiling, slope, course = np.empty(n), np.empty(n), np.empty(n), np.zeros(n)
    value, closing, excess = np.empty(rows), np.zeros(rows), np.zeros(rows)
    overload, toll_course, order = np.zeros(rows), np.zeros(rows), np.arange(rows)
    found.share[:] = 0.0
    found.if_open[:] = found.if_closed[:] = -FAR
    best, factor, idle, last, step, toll_weight = -FAR, 0.5, 0, False, 0, 4 / weight.sum()
    while True:
        if step == 0 or costs.scale > 0:
            _limit_tolls(costs, at, toll)
            _charge(at, toll, cost, floor, ceiling, fallback)
        bound = 0.0
        for i in range(n):
            price[i] = min(max(price[i], floor[i]), ceiling[i])
            bound += price[i]
        for r in range(rows):
            total = max(cost[r, at.site[r]] - price[at.site[r]], 0.0)  # a hub takes itself even at a loss
            for i in range(n):
                total += min(cost[r, i] - price[i], 0.0)
            gain, excess[r] = _conjugate(costs, at.most_excess, 0.0 if costs.worst_only else toll[r])
            value[r] = total - toll[r] * costs.room[at.site[r]] - gain
        if costs.worst_only:
            total, excess[:] = _choose_with_excess(costs, at, toll, value, order, found, closing[: rows * last])
        else:
            total = _choose(costs.p, at.group, value, order, found, closing)
        bound += total
        for r in range(rows):
            found.if_open[r] = max(found.if_open[r], bound + found.opening[r])
            found.if_closed[r] = max(found.if_closed[r], bound + closing[r])
        idle += 1
        if bound > best or last:
            best, idle = bound, 0
            for i in range(n):
                found.price[i] = price[i]
            for r in range(rows):
                found.toll[r] = toll[r]
        if last:
            for r in range(rows):
                for i in range(n):
                    found.share[r, i] *= 2 / (step * (step + 1))
            return best
        if idle == _PATIENCE:
            factor, idle = 0.7 * factor, 0

        step += 1  # also the weight of this solution in the mean
        slope[:] = 1.0
        for r in range(rows):
            load, own = 0.0, at.site[r]
            for i in range(n if found.chosen[r] else 0):
                taken = 1.0 if (cost[r, i] < price[i]) | (i == own) else 0.0
                slope[i] -= taken
                found.share[r, i] += step * taken
                load += taken * at.load[r, i]
            overload[r] = load - costs.room[own] - excess[r] if found.chosen[r] and costs.scale > 0 else 0.0
        steepness = length = 0.0
        for i in range(n):
            if slope[i] > 0 and price[i] >= ceiling[i]:
                slope[i] = 0.0
                found.share[fallback[i], i] += step
                overload[fallback[i]] += at.load[fallback[i], i]
            course[i] = slope[i] + _MOMENTUM * course[i]
            steepness, length = steepness + weight[i] * slope[i] ** 2, length + weight[i] * course[i] ** 2
        for r in range(rows):
            overload[r] = overload[r] if toll[r] > 0 else max(overload[r], 0.0)
            toll_course[r] = overload[r] + _MOMENTUM * toll_course[r]
            steepness += toll_weight * overload[r] ** 2
            length += toll_weight * toll_course[r] ** 2

        # The last turn goes back to the best multipliers, so that the findings belong to them.
        last = step == steps or steepness == 0 or bound >= target
        stride = 0.0 if last else factor * (target - best) / max(length, steepness)
        for i in range(n):
            price[i] = found.price[i] if last else price[i] + stride * weight[i] * course[i]
        for r in range(rows):
            toll[r] = found.toll[r] if last else toll[r] + stride * toll_weight * toll_course[r]

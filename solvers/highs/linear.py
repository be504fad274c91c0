"""Linear programs given as arrays, for algorithms that solve many small ones and cannot afford Pyomo."""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from hubmodels.instances.arrays import Floats


@dataclass(frozen=True)
class Relaxation:
    """An approximate solution, and a bound that holds however accurate that is.

    Attributes
    ----------
    bound, reduced_costs
        Worked out here from the duals. Moving a variable off its better limit adds its reduced cost to the bound.
    """

    values: Floats
    duals: Floats
    bound: float
    reduced_costs: Floats


def solve_linear(
    cost: Floats, most: Floats, matrix: Floats, lower: Floats, upper: Floats, seconds: float
) -> Relaxation:
    """Minimise ``cost @ x`` for ``lower <= matrix @ x <= upper`` and ``0 <= x <= most``, with `most` finite."""
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in {"output_flag": False, "presolve": "off", "time_limit": seconds}.items():
        highs.setOptionValue(name, value)
    row, column = np.nonzero(matrix)
    highs.passModel(
        len(cost), len(lower), len(row), int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0,
        cost, np.zeros(len(cost)), most, lower, upper,
        np.searchsorted(row, np.arange(len(lower) + 1)).astype(np.int32), column.astype(np.int32),
        matrix[row, column], np.zeros(len(cost), dtype=np.int32),
    )  # fmt: skip
    highs.run()
    solution = highs.getSolution()
    values = np.nan_to_num(solution.col_value) if solution.value_valid else np.zeros(len(cost))
    duals = np.nan_to_num(solution.row_dual) if solution.dual_valid else np.zeros(len(lower))
    side = np.where(duals > 0, lower, upper)
    duals[np.isinf(side)] = side[np.isinf(side)] = 0.0
    reduced = cost - np.einsum("r,rc->c", duals, matrix)
    bound = float((duals * side).sum() + (np.minimum(reduced, 0) * most).sum())
    return Relaxation(np.clip(values, 0, most), duals, bound, reduced)

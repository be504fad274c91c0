"""The HiGHS adapter: a Pyomo model as one sparse matrix, kept live between solves."""

from hubmodels.solvers.highs.adapter import HighsModel
from hubmodels.solvers.highs.monitor import Callbacks
from hubmodels.solvers.highs.outcome import Outcome, Solution

__all__ = ["Callbacks", "HighsModel", "Outcome", "Solution"]

"""Hub location: published MIP formulations in Pyomo, and fast exact methods on free software."""

import pkgutil

# In a checkout, this folder lacks the three lower layers; they are then found in the installed copy.
__path__ = pkgutil.extend_path(__path__, __name__)

from hubmodels._version import __version__
from hubmodels.alternatives import Alternatives, dominating_hub_set, hub_sets_within
from hubmodels.api import build, lower_bound, solve
from hubmodels.batches.running import batch
from hubmodels.batches.store import read_batch, read_batch_results
from hubmodels.checker import Counterexample, check_formulation
from hubmodels.checking import check
from hubmodels.comparison import compare, dominance
from hubmodels.curve import CostCurve, cost_curve
from hubmodels.exporting import export
from hubmodels.formulations.center import PHubCenter
from hubmodels.formulations.congestion import CongestedHubLocation
from hubmodels.formulations.cover import HubCovering
from hubmodels.formulations.median import PHubMedian
from hubmodels.formulations.star import StarPHubMedian
from hubmodels.instances import InputError, MissingDataError, Network, ReadingNote, generate, load, with_hub_costs
from hubmodels.plots import plot_comparison, plot_profile
from hubmodels.plugins import formulation
from hubmodels.relaxation import Relaxation, relax
from hubmodels.reports import report
from hubmodels.result import Result
from hubmodels.result_file import read_result
from hubmodels.solvers.settings import Progress

__all__ = [
    "Alternatives",
    "CongestedHubLocation",
    "CostCurve",
    "Counterexample",
    "HubCovering",
    "InputError",
    "MissingDataError",
    "Network",
    "PHubCenter",
    "PHubMedian",
    "Progress",
    "ReadingNote",
    "Relaxation",
    "Result",
    "StarPHubMedian",
    "__version__",
    "batch",
    "build",
    "check",
    "check_formulation",
    "compare",
    "cost_curve",
    "dominance",
    "dominating_hub_set",
    "export",
    "formulation",
    "generate",
    "hub_sets_within",
    "load",
    "lower_bound",
    "plot_comparison",
    "plot_profile",
    "read_batch",
    "read_batch_results",
    "read_result",
    "relax",
    "report",
    "solve",
    "with_hub_costs",
]

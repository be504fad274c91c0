"""Hub location: published MIP formulations in Pyomo, and fast exact methods on free software."""

import pkgutil

# In a checkout, this folder lacks the three lower layers; they are then found in the installed copy.
__path__ = pkgutil.extend_path(__path__, __name__)

from hubmodels._version import __version__
from hubmodels.alternatives import Alternatives, dominating_hub_set, hub_sets_within
from hubmodels.api import build, lower_bound, solve
from hubmodels.curve import CostCurve, cost_curve
from hubmodels.formulations.center import PHubCenter
from hubmodels.formulations.congestion import CongestedHubLocation
from hubmodels.formulations.cover import HubCovering
from hubmodels.formulations.median import PHubMedian
from hubmodels.formulations.star import StarPHubMedian
from hubmodels.instances import InputError, MissingDataError, Network, generate, load, with_hub_costs
from hubmodels.result import Result
from hubmodels.result_file import read_result
from hubmodels.solvers.settings import Progress

__all__ = [
    "Alternatives",
    "CongestedHubLocation",
    "CostCurve",
    "HubCovering",
    "InputError",
    "MissingDataError",
    "Network",
    "PHubCenter",
    "PHubMedian",
    "Progress",
    "Result",
    "StarPHubMedian",
    "__version__",
    "build",
    "cost_curve",
    "dominating_hub_set",
    "generate",
    "hub_sets_within",
    "load",
    "lower_bound",
    "read_result",
    "solve",
    "with_hub_costs",
]

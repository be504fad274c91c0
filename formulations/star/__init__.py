"""The star p-hub median problem with modular arc capacities.

The formulations and their equation numbers are those of H. Yaman, "Star p-hub median problem with modular arc
capacities", Computers & Operations Research, 2008.
"""

from hubmodels.formulations.star.problem import StarPHubMedian

__all__ = ["StarPHubMedian"]

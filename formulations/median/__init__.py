"""The uncapacitated p-hub median problem, with single or multiple allocation.

The formulations and their equation numbers are those of D. Skorin-Kapov and J. Skorin-Kapov, "On hub location
models", Journal of Computing and Information Technology, 1995.
"""

from hubmodels.formulations.median.problem import PHubMedian

__all__ = ["PHubMedian"]

"""The uncapacitated single allocation p-hub center problem.

The formulations and their equation numbers are those of T. Meyer, A. T. Ernst and M. Krishnamoorthy, "A 2-phase
algorithm for solving the single allocation p-hub center problem", Computers & Operations Research, 2009.
"""

from hubmodels.formulations.center.problem import PHubCenter

__all__ = ["PHubCenter"]

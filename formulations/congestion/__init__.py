"""Single-allocation hub location under congestion.

The formulations and their equation numbers are those of R. S. de Camargo and G. Miranda, "Single allocation hub
location problem under congestion: Network owner and user perspectives", Expert Systems with Applications, 2012.
"""

from hubmodels.formulations.congestion.problem import CongestedHubLocation

__all__ = ["CongestedHubLocation"]

"""Hub covering over incomplete hub networks.

The formulation and its equation numbers are those of H. Calik, S. A. Alumur, B. Y. Kara and O. E. Karasan, "A
tabu-search based heuristic for the hub covering problem over incomplete hub networks", Computers & Operations
Research, 2009.
"""

from hubmodels.formulations.cover.problem import HubCovering

__all__ = ["HubCovering"]

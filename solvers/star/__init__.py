"""The star p-hub median's declaration. Its algorithms are in the modules beside it."""

from hubmodels.formulations.star import StarPHubMedian
from hubmodels.solvers.declaration import Bound, Declaration, Formulation, Method

_MODELS = "hubmodels.formulations.star.models"

STAR = Declaration(
    StarPHubMedian,
    (
        Method(
            name="auto",
            summary="branch and price over hubs with their nodes",
            function=f"{__name__}.auto:solve",
            exact=True,
        ),
        Formulation(
            name="sm1",
            summary="the MIP SM1, with a variable for each pair and hub",
            function=f"{_MODELS}:sm1",
            size=lambda problem: (problem.network.n**3, problem.network.n**3),
        ),
        Formulation(
            name="sm2",
            summary="the smaller and weaker MIP SM2",
            function=f"{_MODELS}:sm2",
            # Its rows are long: n coefficients take about the memory of n / 10 short rows.
            size=lambda problem: (3 * problem.network.n**2, 3 * problem.network.n**2 + problem.network.n**3 // 5),
        ),
        Method(
            name="lagrangian",
            summary="subgradient steps on min cuts, then local search; gives a bound",
            function=f"{__name__}.lagrangian:solve",
            exact=False,
        ),
    ),
    (Bound(name="lagrangian", summary="the bound of that method", function=f"{__name__}.lagrangian:bound"),),
)

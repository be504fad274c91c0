"""Charts of tables. Matplotlib is imported only when one is drawn."""

from pathlib import Path
from typing import Any


def plot_comparison(table: Any, path: str | Path | None = None) -> Any:
    """Draw the gaps in a table from `compare`, save the picture if a path is given, and return the figure."""
    from hubmodels.pictures import charts

    return charts.comparison(table, path)


def plot_profile(table: Any, path: str | Path | None = None) -> Any:
    """Draw the performance profile of the methods in a table from `batch`, as `plot_comparison` draws gaps."""
    from hubmodels.pictures import charts

    return charts.profile(table, path)

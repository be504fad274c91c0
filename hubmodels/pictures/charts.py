"""Charts: convergence, the cost curve, the gaps of relaxations, and performance profiles."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.ticker import FuncFormatter, NullFormatter, PercentFormatter

from hubmodels import summary
from hubmodels.comparison import by_problem, case_names
from hubmodels.instances.errors import InputError
from hubmodels.pictures import canvas
from hubmodels.result import Result

_PLAIN = FuncFormatter(lambda value, _: f"{value:,.10g}")
_MOST_CASE_NAMES = 30
_MARKERS = "osD^vP*X"


def convergence(result: Result, path: str | Path | None) -> canvas.Picture:
    """The objective and the bound over time."""
    if not result.history:
        raise InputError("there is nothing to draw: this result has no history")
    with canvas.picture(path, 8, 4.5) as figure:
        axes = _chart(figure, textwrap.fill(f"{result.method}: {summary.heading(result)}", 80), "seconds", "cost")
        for key, name in (("objective", "best design"), ("bound", "lower bound")):
            known = [(entry["seconds"], entry[key]) for entry in result.history if entry[key]]
            if known:
                axes.step(*np.array([*known, (result.seconds, known[-1][1])]).T, where="post", label=name, marker=".")
        if result.objective:  # the first figures are often far off, and would flatten the rest
            spread = max(0.1, 1.2 * (result.gap or 0.0)) * result.objective
            low, high = axes.get_ylim()
            axes.set_ylim(max(low, result.objective - spread), min(high, result.objective + spread))
            axes.legend()
        axes.set_xlim(left=0)
    return figure


def cost_curve(curve: Sequence[Result], path: str | Path | None) -> canvas.Picture:
    """The least cost against the time bound, with the number of hubs where it changes."""
    if not curve:
        raise InputError("there is nothing to draw: the curve has no step")
    steps = np.array([(step.options["max_time"], step.objective) for step in curve])
    with canvas.picture(path, 8, 4.5) as figure:
        axes = _chart(figure, f"cover on {curve[0].instance['name']}", "time bound", "least cost")
        axes.step(*np.vstack([steps[0] * (1.03, 1), steps]).T, where="pre")
        axes.plot(*steps.T, ".", color="C0")
        sizes = [len(step.hubs) for step in curve]
        firsts = [at for at, size in enumerate(sizes) if at == 0 or size != sizes[at - 1]]
        canvas.name_points(axes, steps, {}, {at: f"{sizes[at]} hub{'s' * (sizes[at] > 1)}" for at in firsts})
    return figure


def comparison(table: Any, path: str | Path | None) -> canvas.Picture:
    """Each formulation's gap: as bars for one problem, and as dots by problem for several."""
    gaps = by_problem(table, "gap")
    if gaps.empty:
        raise InputError("there is nothing to draw: no relaxation has a gap")
    measure = "gap of the LP bound to the " + ("optimum" if table.proved.dropna().all() else "best value known")
    single, named = len(gaps) == 1, len(gaps) <= _MOST_CASE_NAMES
    with canvas.picture(path, 8, 1.8 + 0.3 * (gaps.shape[1] if single else min(len(gaps), _MOST_CASE_NAMES))) as figure:
        axes = _chart(figure, gaps.index[0] if single else "", measure, "" if named else "problems")
        if single:
            bars = axes.barh(list(gaps.columns), gaps.iloc[0])
            axes.bar_label(bars, [summary.percentage(gap) for gap in gaps.iloc[0]], padding=3)
        for at, name in enumerate([] if single else gaps.columns):
            axes.plot(gaps[name], range(len(gaps)), _MARKERS[at % len(_MARKERS)], fillstyle="none", label=name)
        if not single:
            axes.set_yticks(range(len(gaps) * named), gaps.index if named else [])
            figure.legend(loc="outside upper center", ncols=5, frameon=False)
        else:
            axes.set_yticks(range(gaps.shape[1]), gaps.columns)
        widest = max(1.15 * gaps.max().max(), 0.01)
        axes.set(xlim=(min(1.15 * gaps.min().min(), 0) - 0.02 * widest, widest))
        axes.set_ylim((gaps.shape[1] if single else len(gaps)) - 0.5, -0.5)
        axes.xaxis.set_major_formatter(PercentFormatter(1))
    return figure


def profile(table: Any, path: str | Path | None) -> canvas.Picture:
    """Dolan and More's performance profile: the share of problems proved within a factor of the fastest method."""
    if not {"method", "status", "seconds", "instance"} <= set(getattr(table, "columns", ())):
        raise InputError("expected the DataFrame of a batch with solves in it")
    runs = table[table.method.notna()]
    proved = runs.status.isin(["optimal", "infeasible"])
    if not proved.any():
        raise InputError("there is nothing to draw: no run ended with a proof")
    runs = runs.assign(case=case_names(runs), seconds=runs.seconds.where(proved, np.inf).clip(lower=1e-6))
    factors = runs.seconds / runs.groupby(["case", "seed"]).seconds.transform("min")
    end = 2 * factors[proved].max()
    with canvas.picture(path, 8, 4.5) as figure:
        axes = _chart(
            figure, "Performance profile", "seconds over those of the fastest method", "share of its runs proved"
        )
        for name, own in factors.groupby(_method_names(runs), sort=False):
            ratios = np.sort(own[np.isfinite(own)])
            shares = np.arange(len(ratios) + 1) / len(own)
            axes.step([1, *ratios, end], [*shares, shares[-1]], where="post", label=name)
        axes.set(xscale="log", xlim=(0.9, end), ylim=(-0.03, 1.03))
        axes.xaxis.set(major_formatter=_PLAIN, minor_formatter=NullFormatter())
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        figure.legend(loc="outside right center", frameon=False)
    return figure


def _method_names(runs: Any) -> Any:
    """The method, with the solver and the parameters where a study varies them."""
    names = runs.method
    for column in ("solver", "parameters"):
        if column in runs and runs[column].nunique(dropna=False) > 1:
            names = (names + " " + runs[column].fillna("")).str.strip()
    return names


def _chart(figure: canvas.Picture, title: str, across: str, up: str) -> Any:
    axes = figure.add_subplot(title=title, xlabel=across, ylabel=up, axisbelow=True)
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
    axes.yaxis.set_major_formatter(_PLAIN)
    return axes

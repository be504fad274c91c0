"""What all pictures share: the figure, names that can be read, and saving."""

import io
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib import patheffects
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from hubmodels.instances.arrays import Floats
from hubmodels.instances.writing import atomically, check_ending
from hubmodels.pictures import FORMATS

_LONGEST_NAME = 40
_AROUND = ((1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1))


class Picture(Figure):
    """A figure that shows in a notebook although pyplot has never seen it."""

    def _repr_png_(self) -> bytes:
        with _plain_text():
            self.savefig(stream := io.BytesIO(), format="png")
        return stream.getvalue()


@contextmanager
def picture(path: str | Path | None, width: float, height: float) -> Iterator[Picture]:
    """A figure to draw on, which is then saved if there is a path."""
    if path is not None:
        check_ending(Path(path), FORMATS)
    with _plain_text():
        yield (figure := Picture(figsize=(width, height), dpi=110, layout="constrained"))
        if path is not None:
            with atomically(Path(path)) as draft:
                figure.savefig(draft)


@contextmanager
def _plain_text() -> Iterator[None]:
    """A dollar sign in a name starts no formula, and a letter that the font lacks is no reason to warn."""
    with matplotlib.rc_context({"text.parse_math": False, "text.usetex": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def colour(at: int) -> Any:
    """Ten strong colours, then ten paler ones."""
    return matplotlib.colormaps["tab20"]((2 * at + at // 10) % 20)


def as_map(axes: Any) -> Any:
    """Equal scales and no frame."""
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()
    axes.margins(0.08)
    return axes


def name_points(axes: Any, points: Floats, strong: Mapping[int, str], weak: Mapping[int, str]) -> None:
    """Put each name beside its point where it covers no earlier one. Only the `strong` are drawn regardless."""
    axes.figure.draw_without_rendering()  # fixes the scales, so that text can be measured
    taken = [Bbox([spot - 8, spot + 8]) for spot in axes.transData.transform(points[list(strong)].reshape(-1, 2))]
    halo = [patheffects.withStroke(linewidth=2.5, foreground="white")]
    for at, name in {**strong, **{at: name for at, name in weak.items() if at not in strong}}.items():
        short = "\n".join(line[:_LONGEST_NAME] for line in name.splitlines()[:2])
        style = {"fontsize": 10, "fontweight": "bold"} if at in strong else {"fontsize": 8}
        text = axes.annotate(short, points[at], (0, 0), textcoords="offset points", path_effects=halo, **style)
        text.set(in_layout=False, zorder=6)
        overlaps = []
        for side in _AROUND:
            _put(text, side, 7 if at in strong else 3)
            box = text.get_window_extent()
            cut_off = not all(axes.figure.bbox.contains(*corner) for corner in box.get_points())
            overlaps.append(box.count_overlaps(taken) + 10 * cut_off)
            if not overlaps[-1]:
                break
        if overlaps[-1] and at not in strong:
            text.remove()
            continue
        _put(text, _AROUND[int(np.argmin(overlaps))], 7 if at in strong else 3)
        taken.append(text.get_window_extent())


def _put(text: Any, side: tuple[int, int], distance: int) -> None:
    right, up = side
    text.set(
        position=(distance * right, distance * up),
        horizontalalignment=("right", "center", "left")[right + 1],
        verticalalignment=("top", "center", "bottom")[up + 1],
    )

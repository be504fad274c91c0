"""Rows of cells with their origin, so that every complaint can name its file, row and column."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hubmodels.instances.arrays import Floats
from hubmodels.instances.errors import InputError


def text(cell: Any) -> str:
    """A cell as a label or header. Spreadsheets store the label 7 as the number 7.0."""
    if isinstance(cell, float):
        return "" if math.isnan(cell) else str(int(cell) if cell.is_integer() else cell)
    return "" if cell is None else str(cell).strip()


def key(cell: Any) -> str:
    """A header or table name without its letter case and with one spelling of the gap between words."""
    return "_".join(text(cell).lower().replace("-", " ").split())


@dataclass(frozen=True)
class Row:
    """One row of a table."""

    source: str
    line: int
    cells: Sequence[Any]

    def error(self, complaint: str) -> InputError:
        """An error that points at this row."""
        return InputError(f"{self.source}, row {self.line}: {complaint}")

    def label(self, column: int) -> str:
        """The text in a column; empty if the row ends before it."""
        return text(self.cells[column]) if column < len(self.cells) else ""

    def number(self, column: int, heading: str, *, signed: bool = False) -> float:
        """The finite number in a column, negative only if `signed`."""
        written = self.label(column)
        if not written:
            raise self.error(f"the number in column {heading!r} is missing")
        try:
            value = float(written)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            hint = "; write it with a decimal point and no thousands separator" if "," in written else ""
            raise self.error(f"{written!r} in column {heading!r} is not a number{hint}")
        if value < 0 and not signed:
            raise self.error(f"{written} in column {heading!r} is negative")
        return value

    def numbers(self, start: int, headings: Sequence[str], *, may_be_empty: str) -> Floats:
        """The numbers, none negative, under `headings` from column `start`. One column may be empty, for 0."""
        try:
            values = np.array(self.cells[start : start + len(headings)], dtype=np.float64)
            if len(values) == len(headings) and np.isfinite(values).all() and values.min() >= 0:
                return values
        except (TypeError, ValueError):
            pass  # the slow reading below finds the cell to blame
        return np.array(
            [
                0.0 if heading == may_be_empty and not self.label(column) else self.number(column, heading)
                for column, heading in enumerate(headings, start)
            ]
        )


class Table:
    """A header row and the rows below it, which can be read once. Empty rows are passed over."""

    def __init__(self, source: str, rows: Iterable[Sequence[Any]]) -> None:
        self.source = source
        self._rows = (Row(source, i, cells) for i, cells in enumerate(rows, 1) if any(map(text, cells)))
        first = next(self._rows, None)
        if first is None:
            raise InputError(f"{source} is empty")
        self.header = [text(cell) for cell in first.cells]
        while not self.header[-1]:
            self.header.pop()
        self.keys = [key(heading) for heading in self.header]

    def column(self, name: str) -> int | None:
        """The position of the column with this key, if there is one."""
        if self.keys.count(name) > 1:
            raise InputError(f"{self.source}: there are two columns called {name!r}")
        return self.keys.index(name) if name in self.keys else None

    def __iter__(self) -> Iterator[Row]:
        width = len(self.header)
        for row in self._rows:
            if any(map(text, row.cells[width:])):
                raise row.error(f"sizes differ: it has more cells than the header's {width}")
            yield row

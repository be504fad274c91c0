"""Rows of cells with their origin, so that every complaint can name its file, row and column."""

import itertools
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from hubmodels.instances.errors import InputError

_HEAD_ROWS = 30
_BLANKS = " \t\r\n\xa0\u200b\ufeff"
_GUARDED = re.compile(r"'+[=+@\t\r-]")


def text(cell: Any) -> str:
    """A cell as a label or header. Spreadsheets store the label 7 as 7.0, and guard a formula with an apostrophe."""
    if isinstance(cell, float):
        return "" if math.isnan(cell) else str(int(cell) if cell.is_integer() else cell)
    written = "" if cell is None else str(cell).strip().strip(_BLANKS)
    return written[1:] if written[:1] == "'" and _GUARDED.match(written) else written


def fold(label: str) -> str:
    """A label without its letter case, its accents and its extra spaces."""
    # The Turkish dotless i is a letter of its own, so decomposition leaves it.
    letters = unicodedata.normalize("NFKD", label.casefold().replace("\u0131", "i"))
    return " ".join("".join(letter for letter in letters if not unicodedata.combining(letter)).split())


def key(cell: Any) -> str:
    """A header or table name as bare letters and digits, without a unit in brackets."""
    return re.sub(r"\([^()]*\)|\[[^\[\]]*\]|[\W_]", "", fold(text(cell)[:200]))


class Row(NamedTuple):
    """The cells of a row that is not empty, and its number from 1."""

    line: int
    cells: Sequence[Any]

    def label(self, column: int) -> str:
        """The text in a column; empty if the row ends before it."""
        return text(self.cells[column]) if column < len(self.cells) else ""

    def width(self) -> int:
        """The number of cells up to the last that is filled."""
        return next(column + 1 for column in reversed(range(len(self.cells))) if self.label(column))


class Table:
    """Rows that can be read once. The first few can be looked at before, to find the header under a title.

    Attributes
    ----------
    decimal
        The decimal mark, "." or ",", if the user has named it.
    usual_decimal
        The mark to assume where the numbers leave it open, or None if that would be a guess.
    """

    def __init__(
        self, source: str, rows: Iterable[Sequence[Any]], decimal: str | None = None, usual_decimal: str | None = "."
    ) -> None:
        self.source, self.decimal, self.usual_decimal = source, decimal, usual_decimal
        self._rest, self._line = iter(rows), 0
        self.head = list(itertools.islice(self._filled(), _HEAD_ROWS))
        if not self.head:
            raise InputError(f"{source} is empty")

    def error(self, line: int, complaint: str) -> InputError:
        """An error that points at a row."""
        return InputError(f"{self.source}, row {line}: {complaint}")

    def rows(self, start: int = 0) -> Iterator[Row]:
        """The rows from the one at ``head[start]``."""
        return itertools.chain(self.head[start:], self._filled())

    def blocks(self, start: int, size: int) -> Iterator[tuple[Sequence[int], list[Sequence[Any]]]]:
        """The same as row numbers and cells, many rows at a time. This is faster, and leaves the empty rows in."""
        yield [row.line for row in self.head[start:]], [row.cells for row in self.head[start:]]
        while block := list(itertools.islice(self._rest, size)):
            self._line += len(block)
            yield range(self._line - len(block) + 1, self._line + 1), block

    def _filled(self) -> Iterator[Row]:
        for cells in self._rest:
            self._line += 1
            if any(map(text, cells)):
                yield Row(self._line, cells)

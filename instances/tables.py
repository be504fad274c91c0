"""What the tables of a user's network mean: the node list, and matrices matched to it by label."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hubmodels.instances.arrays import Floats
from hubmodels.instances.errors import InputError, unknown
from hubmodels.instances.table import Row, Table

MATRICES = ("distances", "flows", "link_costs")
PAIR_COLUMNS = ("origin", "destination", "value")
NODE_VALUES = {"fixed_cost": "fixed_costs", "capacity": "capacities"}


def read_nodes(table: Table) -> dict[str, Any]:
    """The arguments of `Network` that a ``nodes`` table holds. Other columns are ignored."""
    name = table.column("name")
    if name is None:
        raise InputError(f"{table.source}: no column is called 'name'; the header is {table.header}")
    rows = list(table)
    if not rows:
        raise InputError(f"{table.source} lists no nodes")
    first_seen: dict[str, int] = {}
    for row in rows:
        label = row.label(name)
        if not label:
            raise row.error("the name is missing")
        if first_seen.setdefault(label, row.line) != row.line:
            raise row.error(f"the name {label!r} is already in row {first_seen[label]}")

    def values(heading: str, signed: bool = False) -> list[float] | None:
        column = table.column(heading)
        return None if column is None else [row.number(column, heading, signed=signed) for row in rows]

    parts: dict[str, Any] = {"labels": list(first_seen)}
    for across, down in (("x", "y"), ("lat", "lon")):
        first, second = values(across, signed=True), values(down, signed=True)
        if (first is None) != (second is None):
            raise InputError(f"{table.source}: the columns {across!r} and {down!r} must come together")
        if first is not None and second is not None:
            if "coordinates" in parts:
                raise InputError(f"{table.source}: give 'x' and 'y', or 'lat' and 'lon', but not both")
            parts |= {"coordinates": np.column_stack([first, second]), "geographic": across == "lat"}
    return parts | {part: found for heading, part in NODE_VALUES.items() if (found := values(heading))}


def lists_pairs(keys: Sequence[str]) -> bool:
    """Whether a header announces one row per pair, as opposed to a square matrix."""
    return "origin" in keys and "destination" in keys


def read_matrix(kind: str, table: Table, labels: Sequence[str]) -> Floats:
    """One of `MATRICES` in the order of `labels`, from either shape of table."""
    positions = {label: i for i, label in enumerate(labels)}
    if not lists_pairs(table.keys):
        return _read_square(table, positions)
    matrix = _read_pairs(table, positions)
    absent = np.isnan(matrix)
    if kind == "flows":
        return np.where(absent, 0.0, matrix)
    np.fill_diagonal(matrix, np.nan_to_num(matrix.diagonal()))
    if np.triu(absent | absent.T, 1).sum() == len(labels) * (len(labels) - 1) // 2:
        # No pair is given in both directions, so the table describes a symmetric matrix.
        matrix = np.fmax(matrix, matrix.T)
    if np.isnan(matrix).any():
        i, j = np.argwhere(np.isnan(matrix))[0]
        raise InputError(f"{table.source}: the value from {labels[i]!r} to {labels[j]!r} is missing")
    return matrix


def _position(row: Row, column: int, positions: Mapping[str, int]) -> int:
    label = row.label(column)
    if label not in positions:
        raise row.error(str(unknown("node", label, positions)))
    return positions[label]


def _read_pairs(table: Table, positions: Mapping[str, int]) -> Floats:
    origin, destination, value = (table.column(name) for name in PAIR_COLUMNS)
    if origin is None or destination is None or value is None:
        raise InputError(f"{table.source}: no column is called 'value'; the header is {table.header}")
    matrix = np.full((len(positions), len(positions)), np.nan)
    for row in table:
        pair = _position(row, origin, positions), _position(row, destination, positions)
        if not np.isnan(matrix[pair]):
            raise row.error(f"the pair from {row.label(origin)!r} to {row.label(destination)!r} is repeated")
        matrix[pair] = row.number(value, "value")
    return matrix


def _read_square(table: Table, positions: Mapping[str, int]) -> Floats:
    headings = table.header[1:]
    for heading in headings:
        if heading not in positions:
            raise InputError(
                f"{table.source}: the header is neither 'origin, destination, value' nor node names after a "
                f"corner cell: {unknown('node', heading, positions)}"
            )
    _check_each_once(table, "column", headings, positions)
    columns = np.array([positions[heading] for heading in headings])
    matrix = np.zeros((len(positions), len(positions)))
    found = []
    for row in table:
        i = _position(row, 0, positions)
        matrix[i, columns] = row.numbers(1, headings, may_be_empty=row.label(0))
        found.append(row.label(0))
    _check_each_once(table, "row", found, positions)
    return matrix


def _check_each_once(table: Table, line: str, found: Sequence[str], positions: Mapping[str, int]) -> None:
    counts = np.bincount([positions[label] for label in found], minlength=len(positions))
    for label, count in zip(positions, counts, strict=True):
        if count == 0:
            raise InputError(f"{table.source}: sizes differ: there is no {line} for node {label!r}")
        if count > 1:
            raise InputError(f"{table.source}: there are {count} {line}s for node {label!r}")

"""A user's network: a folder of CSV files, or a workbook with sheets of the same names."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

from hubmodels.instances import files, tables
from hubmodels.instances.errors import InputError
from hubmodels.instances.network import MAX_NODES, Network
from hubmodels.instances.table import Table, key

Source = TypeVar("Source", Path, str)


def read_folder(folder: Path) -> Network:
    """The network in ``nodes.csv`` and the matrices beside it."""
    try:
        paths = [path for path in sorted(folder.iterdir()) if path.suffix.lower() == ".csv"]
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}") from None
    return _assemble(folder, ((path.stem, path) for path in paths), files.read_csv, "{}.csv")


def read_workbook(path: Path) -> Network:
    """The network in the sheet ``nodes`` and the matrices beside it."""
    sheets = files.read_sheets(path)

    def read(title: str) -> Table:
        return Table(f"{path}, sheet {title!r}", sheets[title])

    return _assemble(path, ((title, title) for title in sheets), read, "sheet '{}'")


def _assemble(path: Path, named: Iterable[tuple[str, Source]], read: Callable[[Source], Table], called: str) -> Network:
    sources: dict[str, Source] = {}
    for name, source in named:
        if key(name) in ("nodes", *tables.MATRICES) and sources.setdefault(key(name), source) != source:
            raise InputError(f"{path}: both {sources[key(name)]} and {source} could be the table {key(name)}")
    if "nodes" not in sources:
        raise InputError(f"{path} has no {called.format('nodes')}")
    parts = tables.read_nodes(read(sources["nodes"]))
    if len(parts["labels"]) > MAX_NODES:
        raise InputError(f"{path} has {len(parts['labels'])} nodes; the limit is {MAX_NODES}")
    if "distances" not in sources and "coordinates" not in parts:
        raise InputError(f"{path} has no {called.format('distances')}, and its nodes have no x, y or lat, lon")
    for kind in tables.MATRICES:
        if kind in sources:
            parts[kind] = tables.read_matrix(kind, read(sources[kind]), parts["labels"])
    try:
        return Network(**parts, name=str(path))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None

"""Output that appears whole or not at all, and networks written as CSV folders."""

import csv
import shutil
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from hubmodels.instances import tables
from hubmodels.instances.errors import InputError
from hubmodels.instances.network import Network


@contextmanager
def atomically(target: Path) -> Iterator[Path]:
    """Yield a path beside `target` to write a file or folder to. It becomes `target` if nothing goes wrong."""
    resolved = target.resolve()
    draft = resolved.parent / f".{uuid.uuid4().hex}{target.suffix}"
    try:
        if resolved.exists() and not (resolved.is_file() or resolved.is_dir()):
            raise InputError(f"cannot write {target}: it is not a regular file")
        yield draft
        draft.replace(resolved)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from None
    finally:
        if draft.is_dir():
            shutil.rmtree(draft)
        elif draft.exists():
            draft.unlink()


def write_folder(network: Network, folder: Path) -> None:
    """Write the network's tables with every digit, so that reading them gives the same numbers."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} exists already; name a new or empty folder")
    columns: dict[str, Sequence[object]] = {"name": network.labels}
    if network.coordinates is not None:
        axes = ("lat", "lon") if network.geographic else ("x", "y")
        columns.update(zip(axes, network.coordinates.T.tolist(), strict=True))
    for heading, part in tables.NODE_VALUES.items():
        if (values := getattr(network, part)) is not None:
            columns[heading] = values.tolist()
    with atomically(folder) as draft:
        draft.mkdir()
        _write_csv(draft / "nodes.csv", list(columns), zip(*columns.values(), strict=True))
        for kind in tables.MATRICES:
            matrix = getattr(network, kind)
            if matrix is not None and not (kind == "distances" and network._distances_derived):
                rows = ([label, *row.tolist()] for label, row in zip(network.labels, matrix, strict=True))
                _write_csv(draft / f"{kind}.csv", ["", *network.labels], rows)


def _write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC)  # a name may hold any delimiter
        writer.writerow(header)
        writer.writerows(rows)

"""Output that appears whole or not at all, and networks written as CSV folders."""

import csv
import os
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from hubmodels.instances.errors import InputError
from hubmodels.instances.matrices import MATRICES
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
        for written in draft.iterdir() if draft.is_dir() else [draft]:
            with written.open("rb+") as stream:
                os.fsync(stream.fileno())
        draft.replace(resolved)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from None
    finally:
        if draft.is_dir():
            shutil.rmtree(draft)
        elif draft.exists():
            draft.unlink()


def check_ending(path: Path, endings: Sequence[str]) -> str:
    """The ending of a file's name, which must be one of these."""
    if path.suffix.lower() not in endings:
        raise InputError(f"cannot write {path}: the name must end in {', '.join(endings)}")
    return path.suffix.lower()


def as_text_cell(text: str) -> str:
    """A CSV cell that a spreadsheet will not take for a formula. Our readers drop the apostrophe again."""
    return "'" + text if re.match(r"'*[=+@\t\r-]", text) else text


def write_folder(network: Network, folder: Path) -> None:
    """Write the network's tables with every digit, so that reading them gives the same numbers."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} exists already; name a new or empty folder")
    labels = [as_text_cell(label) for label in network.labels]
    columns: dict[str, Sequence[object]] = {"name": labels}
    columns |= {heading: values.tolist() for heading, values in network._node_columns().items()}
    with atomically(folder) as draft:
        draft.mkdir()
        _write_csv(draft / "nodes.csv", list(columns), zip(*columns.values(), strict=True))
        for kind in MATRICES:
            matrix = getattr(network, kind)
            if matrix is not None and not (kind == "distances" and network._distances_derived):
                rows = ([label, *row.tolist()] for label, row in zip(labels, matrix, strict=True))
                _write_csv(draft / f"{kind}.csv", ["", *labels], rows)


def _write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC)  # a name may hold any delimiter
        writer.writerow(header)
        writer.writerows(rows)

"""From a name or a path to a network."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from hubmodels.instances import ap, cab, datasets, own_data, turkish
from hubmodels.instances.errors import InputError
from hubmodels.instances.example import example
from hubmodels.instances.network import Network


@dataclass(frozen=True)
class Family:
    """Benchmarks that are cut from one file and named by their size."""

    dataset: datasets.Dataset
    sizes: range
    read: Callable[[Path, int], Network]
    about: str

    @property
    def rule(self) -> str:
        """The sizes, in words."""
        step = f" in steps of {self.sizes.step}" if self.sizes.step > 1 else ""
        return f"N from {self.sizes[0]} to {self.sizes[-1]}{step}"


FAMILIES = {
    "ap": Family(datasets.AP, range(5, 201, 5), ap.named_ap, "Australia Post (Ernst and Krishnamoorthy)"),
    "cab": Family(datasets.CAB, range(2, 26), cab.named_cab, "US air passengers (O'Kelly)"),
    "tr": Family(datasets.TURKISH, range(2, 82), turkish.named_turkish, "Turkish cargo (Tan and Kara)"),
}


def load(source: str | os.PathLike[str]) -> Network:
    """The network with this name, or in this folder or file.

    Parameters
    ----------
    source
        ``example``, a benchmark (``ap50``, ``cab25``, ``tr81``), a folder of CSV files, an .xlsx workbook or
        a file in AP format. A name wins over a path that is spelled alike; write ``./ap50`` for the path.

    Raises
    ------
    InputError
        If there is no such network, or its files are wrong.
    MissingDataError
        If a benchmark's file is not on this machine and cannot be downloaded.
    """
    if not isinstance(source, str | os.PathLike) or source == "":
        raise InputError(f"an instance is a name or a path, not {source!r}")
    path = Path(source).expanduser()
    if isinstance(source, str):
        if source == "example":
            return example()
        if named := re.fullmatch(rf"({'|'.join(FAMILIES)})(\d{{1,9}})", source.lower()):
            family, n = FAMILIES[named[1]], int(named[2])
            if n in family.sizes:
                return family.read(family.dataset.fetch(), n)
            if not os.path.exists(path):  # noqa: PTH110
                raise InputError(f"there is no benchmark {source!r}: {named[1]}N has {family.rule}")
    return _read_path(path)


def _read_path(path: Path) -> Network:
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises for a name that is too long)
        names = ", ".join(["example", *(f"{prefix}N" for prefix in FAMILIES)])
        raise InputError(f"{str(path)!r} is not a file, a folder or a named instance ({names})")
    if path.is_dir():
        return own_data.read_folder(path)
    suffix = path.suffix.lower()
    if suffix == ".csv":
        raise InputError(f"{path} is a single table; give the folder that holds nodes.csv and the matrices")
    if suffix in (".xlsx", ".xlsm", ".xls", ".ods"):
        return own_data.read_workbook(path)
    return ap.read_ap(path)

"""Reading saved results. Every released format version must stay readable here."""

import json
from dataclasses import fields
from pathlib import Path

from hubmodels.instances import files
from hubmodels.instances.errors import InputError
from hubmodels.result import FORMAT_VERSION, Result


def read_result(path: str | Path) -> Result:
    """The result in a file that ``--out`` or `Result.save` wrote. Its figures are not recomputed.

    Raises
    ------
    InputError
        If the file is not a result, or comes from a newer release.
    """
    try:
        saved = json.loads(files.read_text(Path(path)))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: this is not JSON ({error.msg})") from None
    version = saved.get("format_version") if isinstance(saved, dict) else None
    if not isinstance(version, int) or version < 1:
        raise InputError(f"{path} is not a hubmodels result: it has no format_version")
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}; upgrade hubmodels to read it")
    saved.setdefault("history", [])
    keys = [part.name for part in fields(Result) if part.name != "network"]
    if missing := [key for key in keys if key not in saved]:
        raise InputError(f"{path} is incomplete: it has no {missing[0]!r}")
    try:
        return Result(**{key: saved[key] for key in keys})
    except (InputError, TypeError) as error:
        raise InputError(f"{path} is not a sound result: {error}") from None

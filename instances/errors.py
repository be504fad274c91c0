"""The errors that a user can mend, and the checks on single values that raise them."""

import difflib
import math
import numbers
import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """A file, option or argument is wrong. The message names the cause."""


class MissingDataError(InputError):
    """A benchmark file is neither on this machine nor downloadable."""


class ReadingNote(UserWarning):
    """A file left something open, and the message says how it was read."""


def note(message: str) -> None:
    """Tell the user how a file was read."""
    warnings.warn(message, ReadingNote, stacklevel=2)


def unknown(kind: str, given: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`. It lists a few names, or the nearest of many."""
    names = list(known)
    if not names:
        hint = "there are none"
    elif len(names) <= 10:
        hint = f"choose from {', '.join(names)}"
    elif close := difflib.get_close_matches(str(given), names, n=1, cutoff=0.7):
        hint = f"did you mean {close[0]!r}?"
    else:
        hint = f"the {len(names)} names are {', '.join(names[:4])}, ..., {names[-1]}"
    return InputError(f"unknown {kind} {str(given)!r}; {hint}")


def whole_number(name: str, value: object, least: int, most: float = math.inf) -> int:
    """`value` as an int between `least` and `most`, or an `InputError` that calls it `name`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not float(value).is_integer():
        raise InputError(f"{name} must be a whole number, not {value!r}")
    real_number(name, value, least, most)
    return int(math.floor(value))  # noqa: RUF046 (a NumPy float floors to a float)


def real_number(name: str, value: object, least: float, most: float = math.inf) -> float:
    """`value` as a finite float between `least` and `most`, or an `InputError` that calls it `name`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    if not least <= float(value) <= most:
        allowed = f"at least {least}" if most == math.inf else f"between {least} and {most}"
        raise InputError(f"{name} must be {allowed}, not {value}")
    return float(value)

"""From bytes on disk to text and tables."""

import codecs
import csv
import io
import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from hubmodels.instances.errors import InputError
from hubmodels.instances.table import Table

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """The text of a file in UTF-8, or in the encoding that its byte-order mark declares."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8 text; save the file as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{path} is not UTF-8 text; save the file as UTF-8")
    return text


def read_csv(path: Path) -> Table:
    """A table whose cells are separated by commas, semicolons or tabs."""
    text = read_text(path)
    header = re.search(r"[^\r\n]*\w[^\r\n]*", text)
    unquoted = re.sub(r'"[^"]*"', "", header.group() if header else "")
    delimiter = max(",;\t", key=unquoted.count)

    def rows() -> Iterator[Sequence[str]]:
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
        try:
            yield from reader
        except csv.Error as error:
            raise InputError(f"{path}, line {reader.line_num}: {error}") from None

    return Table(str(path), rows())


def read_sheets(path: Path) -> dict[str, list[Sequence[Any]]]:
    """The cell values of every sheet of a workbook, by sheet name."""
    import openpyxl

    try:
        with warnings.catch_warnings(), path.open("rb") as stream:
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            workbook = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            for sheet in workbook:
                sheet.reset_dimensions()  # some programs declare a size that would cut rows off
            return {sheet.title: list(sheet.iter_rows(values_only=True)) for sheet in workbook}
    except Exception as error:  # a damaged workbook fails in zipfile, the XML parser or openpyxl itself
        raise InputError(f"cannot read {path} as an .xlsx workbook: {error}") from None

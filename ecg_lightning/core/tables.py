"""Text tables as people save them: any common encoding, separator and line end."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TextIO

from ecg_lightning.core.errors import EcgError, require

WHITESPACE = " "
"""As a separator, stands for any run of spaces and tabs."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEPARATORS = ("\t", ";", "|", ",", WHITESPACE)  # a comma may also be a decimal mark, so it comes late
_SAMPLE_BYTES = 2**16
_LONGEST_LINE = 2**20


def open_text(path: Path) -> TextIO:
    """Open as UTF-8, -16 or -32 where the bytes say so, and otherwise as Windows-1252."""
    require(path.is_file(), f"The file {path} does not exist.")
    with path.open("rb") as file:
        start = file.read(_SAMPLE_BYTES)
    return path.open(encoding=_encoding(start, path), errors="replace")


def _encoding(start: bytes, path: Path) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > 0.4 * len(start) and min(even, odd) < 0.01 * len(start):
        return "utf-16-be" if even > odd else "utf-16-le"
    require(b"\0" not in start.rstrip(b"\0"), f"{path} is not a text file. Save it as CSV.")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


def lines_of(file: TextIO) -> Iterator[str]:
    """Lines without their ends, or the padding that old programs put after the last one."""
    while line := file.readline(_LONGEST_LINE):
        require(len(line) < _LONGEST_LINE, f"{file.name} has a line of over {_LONGEST_LINE:,} characters.")
        yield line.rstrip("\n\x1a\0")


def find_separator(lines: Iterable[str]) -> str:
    """The first separator that parts most lines; a tab if none does."""
    filled = [re.sub(r'"[^"]*"', "x", line).strip(" ") for line in lines if line.strip()]
    for line in filled[:1]:
        if match := re.fullmatch(r"sep=(.)", line):  # Excel's hint
            return match[1]
    for separator in _SEPARATORS:
        if 2 * sum(separator in line for line in filled) > len(filled):
            return separator
    return "\t"


def split_line(line: str, separator: str) -> list[str]:
    if separator == WHITESPACE:
        line = line.replace("\t", " ").strip()
    if '"' not in line:
        cells = line.split() if separator == WHITESPACE else line.split(separator)
    else:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise EcgError(f"A line cannot be parted into cells: {error}.") from error
    return [cell.strip() for cell in cells]


def read_rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    """The line number and cells of each row, without blank rows, `#` comments and empty columns at the sides."""
    with open_text(path) as file:
        sample = [line for _, line in zip(range(50), lines_of(file), strict=False) if not line.startswith("#")]
        separator = find_separator(sample)
        indents = Counter(_indent(split_line(line, separator)) for line in sample if line.strip(f" {separator}"))
        indent = indents.most_common(1)[0][0] if indents else 0
        file.seek(0)
        for number, line in enumerate(lines_of(file), start=1):
            cells = split_line(line, separator)
            while cells and not cells[-1]:
                cells.pop()
            if cells and not line.startswith(("#", "sep=")):
                yield number, cells[min(indent, _indent(cells)) :]


def _indent(cells: list[str]) -> int:
    return next((number for number, cell in enumerate(cells) if cell), 0)

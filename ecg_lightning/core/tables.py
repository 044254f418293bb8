"""Text tables as people save them: any common encoding, separator and line end."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

from ecg_lightning.core.errors import EcgError, require
from ecg_lightning.core.gzipped import Gunzipped, is_gzip

WHITESPACE = " "
"""As a separator, stands for any run of spaces and tabs."""

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BYTES_FOR_ENCODING = 2**16
# In UTF-16, every other byte of plain text is NUL, and hardly any of the rest. These are shares of all bytes.
_MANY_NULS = 0.4
_FEW_NULS = 0.01

_SEPARATORS = ("\t", ";", "|", ",", WHITESPACE)  # a comma may also be a decimal mark, so it comes late
_EXCEL_HINT = re.compile(r"sep=(?P<separator>.)")
_QUOTED = re.compile(r'"[^"]*"')
_LINES_FOR_SEPARATOR = 50
_LONGEST_LINE = 2**23  # a dump has all its samples on one line
_MOST_CHARACTERS_TAKEN = 2**24
_PADDING = "\x1a\0"


def open_text(path: Path, may_be_cut: bool = False) -> TextIO:
    """Open a file, which may be gzipped, as UTF-8, -16 or -32 where its bytes say so, and otherwise as Windows-1252.

    Args:
        path: The file.
        may_be_cut: Whether a gzip file that is cut short is read up to the cut, and not refused.
    """
    require(path.is_file(), f"The file {path} does not exist.")
    with ExitStack() as on_error:
        content = on_error.enter_context(Gunzipped(path) if is_gzip(path) else io.FileIO(path))
        buffered = io.BufferedReader(content, _BYTES_FOR_ENCODING)
        file = io.TextIOWrapper(buffered, _encoding(buffered.peek(), path), errors="replace")
        require(may_be_cut or not is_cut_gzip(file), f"{path} is cut short. Replace it with a complete copy.")
        on_error.pop_all()
    return file


def is_cut_gzip(file: TextIO) -> bool:
    """Tell whether a file from `open_text` is a gzip file that is cut short."""
    content = getattr(file.buffer, "raw", None)
    return isinstance(content, Gunzipped) and content.is_cut_short


def _encoding(start: bytes, path: Path) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    even_nuls = start[::2].count(0)
    odd_nuls = start[1::2].count(0)
    if max(even_nuls, odd_nuls) > _MANY_NULS * len(start) and min(even_nuls, odd_nuls) < _FEW_NULS * len(start):
        return "utf-16-be" if even_nuls > odd_nuls else "utf-16-le"
    require(b"\0" not in start.rstrip(b"\0"), f"{path} is not a text file. Save it as CSV.")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)  # incremental, as `start` may end inside a character
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


def lines_with_ends(file: TextIO) -> Iterator[str]:
    """Yield the lines with their ends, but without the padding that old programs and memory cards put after them."""
    for line in iter(partial(file.readline, _LONGEST_LINE), ""):
        if not line.endswith("\n"):
            line = line.rstrip(_PADDING)
            require(len(line) < _LONGEST_LINE, f"{file.name} has a line of over {_LONGEST_LINE:,} characters.")
        elif line[-2:-1] in _PADDING:
            line = line[:-1].rstrip(_PADDING) + "\n"
        if line:
            yield line


def lines_of(file: TextIO) -> Iterator[str]:
    """Yield the lines without their ends."""
    return (line.removesuffix("\n") for line in lines_with_ends(file))


def take_lines(lines: Iterator[str], count: int) -> list[str]:
    """Return the next `count` lines, or fewer if they are so long that they would fill the memory."""
    taken = []
    characters = 0
    for line in islice(lines, count):
        taken.append(line)
        characters += len(line)
        if characters > _MOST_CHARACTERS_TAKEN:
            break
    return taken


def find_separator(lines: Iterable[str]) -> str:
    """Return the separator that the first line names, or else the first that parts most lines, or else a tab."""
    unquoted = [_QUOTED.sub("x", line).strip(" ") for line in lines if line.strip()]
    hint = _EXCEL_HINT.fullmatch(unquoted[0]) if unquoted else None
    if hint:
        return hint["separator"]
    for separator in _SEPARATORS:
        if sum(separator in line for line in unquoted) > len(unquoted) / 2:
            return separator
    return "\t"


def split_line(line: str, separator: str) -> list[str]:
    """Return the cells of a line, without their quotes and the spaces around them."""
    if separator == WHITESPACE:
        line = line.replace("\t", " ").strip()
    if '"' in line:
        cells = _split_quoted(line, separator)
    elif separator == WHITESPACE:
        cells = line.split()
    else:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def _split_quoted(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise EcgError(f"A line cannot be parted into cells: {error}.") from error


def is_comment_line(line: str) -> bool:
    """Say whether a line is a `#` comment. A spreadsheet's error, such as #N/A or #REF!, is a cell."""
    return line.startswith("#") and re.match(r"#(?!N/A|[A-Z/0]+[!?]|##)", line) is not None


def read_rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and cells of each row, without blank rows, `#` comments and empty columns at the sides."""
    with open_text(path) as file:
        lines = lines_of(file)
        first_lines = take_lines(lines, _LINES_FOR_SEPARATOR)
        head = [line for line in first_lines if not is_comment_line(line)]
        separator = find_separator(head)
        empty_columns = _empty_columns_at_left(head, separator)
        for line_number, line in enumerate(chain(first_lines, lines), start=1):
            cells = split_line(line, separator)
            while cells and not cells[-1]:
                cells.pop()
            if cells and not is_comment_line(line) and not line.startswith("sep="):
                first_cell = min(empty_columns, _empty_cells_at_left(cells))
                yield line_number, cells[first_cell:]


def _empty_columns_at_left(lines: list[str], separator: str) -> int:
    """Return the number of columns at the left that are empty throughout. A title of one cell may stand in them."""
    rows = [split_line(line, separator) for line in lines]
    return min((_empty_cells_at_left(row) for row in rows if sum(map(bool, row)) > 1), default=0)


def _empty_cells_at_left(cells: list[str]) -> int:
    return next((position for position, cell in enumerate(cells) if cell), 0)

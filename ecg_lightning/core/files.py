"""Writing files so that a reader sees the old version or the new one, never a part, and telling them by their sums."""

import csv
import hashlib
import json
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_ROWS_PER_BLOCK = 4096
_ANY_UUID = "[0-9a-f]" * 32


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a temporary path beside `path`, which replaces it if the block ends without an error.

    The caller creates the file, so it gets the permissions that the umask gives. One from `tempfile` would not.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.part{path.suffix}")
    try:
        yield partial
        partial.replace(path)
    except OSError as error:
        # The user knows the file by its final name.
        if error.errno and error.filename in (None, str(partial)):
            error.filename = str(path)
        raise
    finally:
        partial.unlink(missing_ok=True)


def remove_partial_files(folder: Path) -> None:
    """Remove what a killed process left of its writes. No other process may be writing to the folder."""
    for partial in folder.glob(f".{_ANY_UUID}.part*"):
        partial.unlink(missing_ok=True)


def sha256(path: Path) -> str:
    """Return the SHA-256 sum of a file, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_text(path: Path, text: str) -> None:
    """Write text atomically, as UTF-8."""
    with atomic_path(path) as partial:
        partial.write_text(text, encoding="utf-8")


def write_json(path: Path, content: Any) -> None:
    """Write JSON atomically. NaN and infinity are refused, because JSON has neither."""
    write_text(path, json.dumps(content, indent=2, allow_nan=False) + "\n")


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write a table atomically. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    _write_escaped(path, header, (map(_escape_formula, row) for row in rows))


def write_columns(path: Path, columns: Mapping[str, Any]) -> None:
    """Do what `write_csv` does, for arrays by their names. It is faster, as it searches no numbers for formulas."""
    cells = []
    for column in columns.values():
        values = chain.from_iterable(rows_of([column]))
        cells.append(values if column.dtype.kind in "fiu" else map(_escape_formula, values))
    _write_escaped(path, list(columns), zip(*cells, strict=True))


def rows_of(columns: Sequence[Any]) -> Iterator[tuple[Any, ...]]:
    """Yield the rows of equally long arrays as Python values, holding only a block of them at a time."""
    for start in range(0, len(columns[0]), _ROWS_PER_BLOCK):
        block = [column[start : start + _ROWS_PER_BLOCK].tolist() for column in columns]
        yield from zip(*block, strict=True)


def _write_escaped(path: Path, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    with atomic_path(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_escape_formula, header))
        writer.writerows(rows)


def unescape_formula(cell: str) -> str:
    """Return the text that `write_csv` was given for a cell."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS) else cell


def _escape_formula(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    escaped = f"'{cell}" if cell.startswith(_FORMULA_STARTS) else cell
    # The writer does not quote a lone carriage return, so what follows one would start a row, perhaps with a formula.
    return escaped if "\n" in escaped else escaped.replace("\r", "\n")

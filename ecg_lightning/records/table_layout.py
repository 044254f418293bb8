"""Working out, from a table's first lines, where its samples and their times are."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ecg_lightning.core.errors import EcgError, require
from ecg_lightning.core.tables import find_separator, split_line
from ecg_lightning.records.leads import choose_lead, mv_per_unit
from ecg_lightning.records.recording import ReadOptions
from ecg_lightning.records.table_cells import decimal_mark, is_clock, is_missing, is_number, number

COMMENT_MARKS = ("# ", "//", "%")
SECONDS_PER_UNIT = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "µs", "μs", "usec", "microseconds"), 1e-6),
    **{"ns": 1e-9, "min": 60.0, "minutes": 60.0},
}
_COUNTS = ("counts", "count", "adc", "adu", "raw", "lsb", "au")
_TIME_TITLE = re.compile(r"t|.*(time|zeit|temps|tiempo|clock|elapsed|date).*")
_COUNTER_TITLE = re.compile(r"(samples?|index|idx|row|n|no|nr|i|count(er)?|unnamed.*)?[\W_]*(number|no|index|id)?")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_MOST_COLUMNS = 256


@dataclass(frozen=True)
class Column:
    position: int
    name: str
    unit: str | None
    cells: list[str]

    @property
    def is_clock(self) -> bool:
        return 2 * sum(map(is_clock, self.cells)) > len(self.cells)

    @property
    def is_numeric(self) -> bool:
        return 2 * sum(map(is_number, self.cells)) > len(self.cells)

    def only_rises(self) -> bool:
        """As a clock does. A stray cell or a restart must not make it pass for a lead."""
        mark, values = decimal_mark(self.cells) or ".", []
        for cell in self.cells:
            with suppress(ValueError):
                values.append(number(cell, mark))
        steps = np.diff(values)
        return bool(len(set(values)) > 4 and (steps < 0).sum() <= min(3, (steps > 0).sum() // 10))


@dataclass(frozen=True)
class Layout:
    """`first_line` counts from 0. `titles` are the lines above it, which a joined file may repeat."""

    separator: str
    first_line: int
    width: int
    titles: frozenset[str]
    signal: Column
    time: Column | None
    decimals: dict[int, str]


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(COMMENT_MARKS) or (line.startswith("#") and not _SPREADSHEET_ERROR.match(line))


def find_layout(path: Path, lines: list[str], options: ReadOptions) -> Layout:
    content = [line for line in lines if not is_comment(line)]
    separator = find_separator(content[:1] + content[len(content) // 4 :])
    rows = [[] if is_comment(line) else split_line(line, separator) for line in lines]
    first = _first_data_row(path, rows)
    if separator == "," and _is_one_column_with_commas(path, rows, first, options):
        separator = "\t"
        rows = [[] if is_comment(line) else split_line(line, separator) for line in lines]
    data = [row for row in rows[first:] if _is_data(row)]
    width = Counter(map(len, data)).most_common(1)[0][0]
    require(
        width <= _MOST_COLUMNS, f"{path} has {width:,} columns. Save it with one sample a row, and one lead a column."
    )
    titles = [split_line(line.lstrip("#%/ ") if is_comment(line) else line, separator) for line in lines[:first]]
    names, units = _names_and_units(titles, data, width)
    columns = [
        Column(n, names[n], units[n], [row[n] for row in data if n < len(row) and not is_missing(row[n])])
        for n in range(width)
    ]
    time, leads = _roles(columns)
    for column in columns:
        if not (time or options.rate_hz) and column.cells and _TIME_TITLE.fullmatch(column.name.lower()):
            raise EcgError(
                f"{path}: '{column.cells[0]}' in the column '{column.name}' is no time. Mend it, or pass --fs HZ."
            )
    require(leads, f"{path} has no column of samples.")
    signal = _choose(path, leads, options)
    numeric = [column for column in (signal, time) if column and not column.is_clock]
    decimals = {column.position: _decimal(path, column, columns, options) for column in numeric}
    return Layout(
        separator, first, width, frozenset(filter(None, map(str.strip, lines[:first]))), signal, time, decimals
    )


def _is_data(row: list[str]) -> bool:
    return any(is_number(cell) or is_clock(cell) for cell in row)


def _first_data_row(path: Path, rows: list[list[str]]) -> int:
    """Data starts where rows begin to look like most rows. So 'Rate,360' above it is a title."""

    def pattern(row: list[str]) -> list[str]:
        return ["-" if is_missing(cell) else "n" if is_number(cell) else "c" if is_clock(cell) else "t" for cell in row]

    patterns = Counter(tuple(pattern(row)) for row in rows if _is_data(row))
    require(patterns, f"{path} holds no table of numbers.")
    usual = patterns.most_common(1)[0][0]

    def fits(row: list[str]) -> bool:
        kinds = pattern(row)
        agrees = all(kind in (other, "-") or other in "t-" for kind, other in zip(kinds, usual, strict=False))
        return _is_data(row) and agrees and not any(kind == "t" for kind in kinds[len(usual) :])

    fitting = [number for number, row in enumerate(rows) if fits(row)]
    texts = [n for n, row in enumerate(rows[: min(60, len(rows) // 4)]) if not _is_data(row) and "t" in pattern(row)]
    # A number that stands above the header, such as a patient's, is no sample.
    first = next(
        number
        for number in fitting
        if not texts or number > texts[-1] or len([n for n in fitting if n < texts[-1]]) > 3
    )
    if _numbers_the_columns(rows[first:][:50]):
        return first + 1
    # Damaged or empty first rows must not pass for the header.
    header = max((n for n in texts if n < first and len(rows[n]) == len(usual)), default=None)
    if header is not None:
        return next(
            n
            for n in range(header + 1, first + 1)
            if _is_data(rows[n]) or (any(rows[n]) and all(map(_is_nan, rows[n])))
        )
    return first


def _is_nan(cell: str) -> bool:
    return is_missing(cell) and cell != "-"  # which in a units row means "no unit"


def _numbers_the_columns(rows: list[list[str]]) -> bool:
    """Whether the first row is the 0, 1, 2 that pandas writes above unnamed columns."""
    filled = [cell for cell in rows[0] if cell]
    if filled != [str(n) for n in range(len(filled))] or len(rows) < 2:
        return False
    if len(filled) > 2 or rows[0][0] == "":
        return True
    has_fractions = any(not cell.lstrip("-").isdecimal() for row in rows[1:] for cell in row if cell)
    restarts = len(filled) == len(rows[1]) and (len(filled) == 1 or not rows[1][0].strip("0.,"))
    return has_fractions and restarts


def _is_one_column_with_commas(path: Path, rows: list[list[str]], first: int, options: ReadOptions) -> bool:
    """Whether 0,125 is one number or two."""
    data = [row for row in rows[first:] if _is_data(row)]
    if not all(re.fullmatch(r"[-+−]?\d+(,\d+([eE][-+]?\d+)?)?", ",".join(row)) for row in data):
        return False
    if options.decimal:
        return options.decimal == ","
    pairs = [row for row in data if len(row) == 2]
    if any(whole in ("-0", "−0") or (len(part) > 1 and part[0] == "0") for whole, part in pairs):
        return True
    header = next((row for row in reversed(rows[:first]) if any(row)), None)
    if header:
        return len(header) == 1
    if Column(0, "", None, [row[0] for row in data]).only_rises():
        return False
    raise EcgError(f"{path}: '{','.join(pairs[0])}' may be one number or two columns. Pass --decimal , or --decimal .")


def _unit_in(cell: str) -> str | None:
    word = cell.strip("'()[] ").lower()
    return word if mv_per_unit(word) or word in SECONDS_PER_UNIT or word in _COUNTS else None


def _names_and_units(titles: list[list[str]], data: list[list[str]], width: int) -> tuple[list[str], list[str | None]]:
    filled = max(n + 1 for row in data for n, cell in enumerate(row) if cell)
    rows = [row for row in titles if any(row)]
    rows = [
        [*row, *[""] * width][:width] for row in rows[-2:] if len(row) >= min(filled, width) and not any(row[width:])
    ]
    units: list[str | None] = [None] * width
    if len(rows) == 2 and all(is_missing(cell.strip("()[]")) for cell in rows[-1]):
        rows.pop()
    if rows and any(map(_unit_in, rows[-1])) and (len(rows) == 2 or all(_unit_in(cell) for cell in rows[-1] if cell)):
        is_leads = any(cell in ("I", "II", "MLII") for cell in rows[-1])  # V is a lead's name, too
        if (
            not is_leads
            and sum(map(bool, map(_unit_in, rows[-1]))) >= sum(not is_missing(cell) for cell in rows[-1]) / 2
        ):
            units = [None if is_missing(cell) else cell.strip("'()[] ").lower() for cell in rows.pop()]
    names = [cell.strip("'") for cell in rows[-1]] if rows else [""] * width
    for position, name in enumerate(names):
        match = re.fullmatch(r"(.*?)[\s_/(\[]+(?:in\s+)?([^\s_/()\[\]]+)[)\]]?", name)
        # In 'Lead V', V is no unit.
        if match and _unit_in(match[2]) and (match[2].lower() != "v" or name[-1] in ")]"):
            names[position], units[position] = match[1], units[position] or _unit_in(match[2])
        elif name.lower() != "v":
            units[position] = units[position] or _unit_in(name)
    return names, units


def _roles(columns: list[Column]) -> tuple[Column | None, list[Column]]:
    """The column of times, if any, and those that may be leads."""
    times, leads = [], []
    for column in columns:
        title = column.name.lower()
        says_time = column.unit in SECONDS_PER_UNIT or bool(_TIME_TITLE.fullmatch(title))
        if column.is_clock or (column.is_numeric and says_time):
            times.append((0, column))
        elif column.is_numeric and column.only_rises() and len(columns) > 1:
            if not (title and _COUNTER_TITLE.fullmatch(title)):
                times.append((1, column))
        elif column.is_numeric:
            leads.append(column)
    # Of a date and a time, or of whole seconds and milliseconds, the finer one counts.
    times.sort(key=lambda pair: (pair[0], -len(set(pair[1].cells))))
    return times[0][1] if times else None, leads


def _choose(path: Path, leads: list[Column], options: ReadOptions) -> Column:
    names = [column.name or f"column {column.position + 1}" for column in leads]
    by_number = [column for column in leads if str(column.position + 1) == options.lead]
    if by_number and options.lead not in names:
        return by_number[0]
    varying = [column for column in leads if len(set(column.cells)) > 2]  # not an id, a flag or a marker
    if varying and not options.lead:
        leads, names = varying, [name for name, column in zip(names, leads, strict=True) if column in varying]
    units = ["mV" if column.unit in (None, *_COUNTS) else column.unit or "" for column in leads]
    return leads[choose_lead(names, units, options.leads, path)]


def _decimal(path: Path, column: Column, columns: list[Column], options: ReadOptions) -> str:
    mark = options.decimal or decimal_mark(column.cells)
    if mark:
        return mark
    others = {
        decimal_mark(other.cells)
        for other in columns
        if any(not cell.lstrip("-").isdecimal() and is_number(cell) for cell in other.cells)
    }
    if len(others - {None}) == 1:
        return (others - {None}).pop() or "."
    example = next(cell for cell in column.cells if "." in cell or "," in cell)
    raise EcgError(f"{path}: '{example}' may be a fraction or over a thousand. Pass --decimal , or --decimal .")

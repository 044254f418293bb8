"""Which of a table's columns holds the times, and which may be the lead."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from ecg_lightning.core.errors import require
from ecg_lightning.records.channel_names import Kind, folded, kind_of
from ecg_lightning.records.leads import ANY_LEAD, Shortlist, possible_leads, shortlist_leads
from ecg_lightning.records.limits import MOST_UNNAMED_COLUMNS, require_few_unnamed_columns
from ecg_lightning.records.readers.table.cells import SECONDS_PER_UNIT, decimal_mark, parse_number
from ecg_lightning.records.readers.table.column import Column
from ecg_lightning.records.readers.table.fields import Field
from ecg_lightning.records.readers.table.header import Header
from ecg_lightning.records.readers.table.not_signals import intervals_error, refuse_labels
from ecg_lightning.records.readers.table.privacy import quoted
from ecg_lightning.records.readers.table.start_time import parse_stamp
from ecg_lightning.records.readers.table.stated_rate import stated_rate
from ecg_lightning.records.readers.table.titles import split_heading
from ecg_lightning.records.recording import ReadOptions
from ecg_lightning.records.second_lead import rank_as_second_lead

ROWS_TO_INSPECT = 3000

_COUNTER_NAME = re.compile(r"(samples?|index|idx|row|n|no|nr|i|count(er)?|unnamed.*)?[\W_]*(number|no|index|id)?")
_INTERVAL_NAME = re.compile(r"(?<![a-z])(r-?ri?|ibi|nn)(?![a-z])")
_CHANNEL_COLUMN = re.compile(r"(ch|chan|channel|lead|sensor)[\W_]*(id|no|number|index)?")
_FEWEST_CLOCK_VALUES = 5
_MOST_CLOCK_FALLS = 3
_FEWEST_RISES_PER_FALL = 10
_FEWEST_LEAD_VALUES = 3  # an id, a flag or a marker has fewer
_MOST_EXTRA_COLUMNS = 3  # each costs time and disk space, and the best nearly always serves


@dataclass(frozen=True)
class Selection:
    """The columns of a table that are to be read.

    Args:
        time: The column of times, if there is one.
        leads: The columns that may be the lead. There is at least one.
        shortlist: How their names narrowed them down.
        start_time: The first stamp of a column that has both dates and times of day.
        why_no_times: Continues a sentence about the file, should its rate be missing.
        second_leads: The columns that may be the second lead, in order. Some may be among `leads`.
    """

    time: Column | None
    leads: list[Column]
    shortlist: Shortlist
    start_time: datetime | None
    why_no_times: str
    second_leads: list[Column]

    @property
    def extra_columns(self) -> list[Column]:
        """The columns that are read only for a second lead. A fault in them must not stop the first."""
        return [column for column in self.second_leads if column not in self.leads]

    def without_second_leads(self, unusable: Collection[str]) -> "Selection":
        """Return the selection in which the columns with these titles cannot be the second lead."""
        return replace(self, second_leads=[column for column in self.second_leads if column.title not in unusable])


def only_rises(cells: list[str]) -> bool:
    """Tell whether numbers rise as a clock's do. A stray cell or a restart must not make a clock pass for a lead."""
    mark = decimal_mark(cells) or "."
    values = []
    for cell in cells:
        with suppress(ValueError):
            values.append(parse_number(cell, mark))
    steps = np.diff(values)
    rises = int(np.sum(steps > 0))
    falls = int(np.sum(steps < 0))
    allowed_falls = min(_MOST_CLOCK_FALLS, rises // _FEWEST_RISES_PER_FALL)
    return len(set(values)) >= _FEWEST_CLOCK_VALUES and falls <= allowed_falls


def select_columns(path: Path, columns: list[Column], options: ReadOptions) -> Selection:
    """Find the time column and the possible leads, or raise an `EcgError` if the table holds no ECG."""
    time, signals = _time_and_signals(columns)
    texts = [column.cells for column in columns if not column.is_numeric]
    refuse_labels(path, texts, [column.cells for column in signals])
    has_intervals = any(_INTERVAL_NAME.search(folded(column.name)) for column in columns)
    if has_intervals and not options.lead and all(kind_of(column.name) is Kind.OTHER for column in signals):
        raise intervals_error(path)
    require(signals, f"{path} has no column of samples.")
    require(
        not (time and any(_names_each_rows_channel(column, time) for column in columns)),
        f"{path} has a row for each channel at each time. Save it with one channel a column.",
    )

    signals = all_signals = _with_distinct_titles(signals)
    if ANY_LEAD in options.leads:
        signals = _without_dead_leads(signals)
    titles = [column.title for column in signals]
    preferred = [_title_for(wanted, signals) for wanted in options.leads]
    shortlist = shortlist_leads(titles, [column.unit for column in signals], preferred, path)
    if not shortlist.reason:
        require_few_unnamed_columns(path, len(shortlist.positions))
    leads = [signals[position] for position in shortlist.positions[:MOST_UNNAMED_COLUMNS]]
    second_leads = _second_leads(all_signals, leads, options)
    return Selection(time, leads, shortlist, _first_stamp(columns), _why_no_times(columns), second_leads)


def with_rate_column(header: Header, columns: list[Column]) -> Header:
    """Add the rate from a constant column, such as one called 'fs', if the header states none."""
    if header.rate.rates_hz:
        return header
    constants = [Field(folded(column.name), column.cells[0]) for column in columns if column.distinct_cells == 1]
    rate = stated_rate(constants)
    return replace(header, rate=rate) if rate.is_named else header


def _time_and_signals(columns: list[Column]) -> tuple[Column | None, list[Column]]:
    stated_times, rising, signals = [], [], []
    for column in columns:
        if _INTERVAL_NAME.search(folded(column.name)) and column.says_time:
            continue
        if column.is_clock or (column.is_numeric and column.says_time):
            stated_times.append(column)
        elif column.is_numeric and len(columns) > 1 and only_rises(column.cells):
            is_counter = column.name and _COUNTER_NAME.fullmatch(column.name.lower())
            if is_counter:
                continue
            if kind_of(column.name) is Kind.OTHER:  # such as a slowly rising temperature
                signals.append(column)
            else:
                rising.append(column)
        elif column.is_numeric:
            signals.append(column)
    return max(stated_times or rising, key=_merit_as_time, default=None), signals


def _merit_as_time(column: Column) -> tuple[int, bool, bool]:
    """The finer column counts. Among equals, a sensor's count with a unit is steadier than a phone's time of day."""
    return column.distinct_cells, column.unit in SECONDS_PER_UNIT, column.is_clock


def _names_each_rows_channel(column: Column, time: Column) -> bool:
    """Tell whether a column goes through the same few names at every stamp. Read as one lead, they double the rate."""
    count = column.distinct_cells
    may_hold_names = not column.is_numeric or _CHANNEL_COLUMN.fullmatch(folded(column.name))
    if not may_hold_names or column.says_time or not 1 < count < len(column.cells) / 2:
        return False
    cycles = column.cells[count:] == column.cells[:-count]
    return cycles and time.distinct_cells <= len(time.cells) / count + 1


def _with_distinct_titles(columns: list[Column]) -> list[Column]:
    distinct: list[Column] = []
    for column in columns:
        is_taken = any(column.title == earlier.title for earlier in distinct)
        distinct.append(replace(column, name=f"{column.name} (column {column.position + 1})") if is_taken else column)
    return distinct


def _without_dead_leads(columns: list[Column]) -> list[Column]:
    """Leave out the named leads that start flat, if another one does not."""
    named = [column for column in columns if kind_of(column.name) is Kind.ECG]
    dead = [column for column in named if column.distinct_cells < _FEWEST_LEAD_VALUES]
    return columns if dead == named else [column for column in columns if column not in dead]


def _second_leads(signals: list[Column], leads: list[Column], options: ReadOptions) -> list[Column]:
    """Return the columns that are read anyway, and the best few others, so that the table is parsed only once."""
    positions = possible_leads([column.title for column in signals], [column.unit for column in signals])
    possible = [signals[position] for position in positions]
    if options.all_leads:
        return possible
    if not options.offers_second_lead:
        return []
    extras = [column for column in possible if column not in leads]
    extras.sort(key=lambda column: rank_as_second_lead(column.title))
    live = [column for column in extras if column.distinct_cells >= _FEWEST_LEAD_VALUES]
    # An electrode may be put on late.
    late = [column for column in extras if column not in live and kind_of(column.name) is Kind.ECG]
    read = leads + live[:_MOST_EXTRA_COLUMNS] + late[:1]
    return [column for column in possible if column in read]


def _title_for(wanted: str, signals: list[Column]) -> str:
    """A lead may be asked for by its whole heading, or by a number that counts all columns."""
    if any(column.title == wanted for column in signals):
        return wanted
    if not wanted.isdecimal():
        name, _ = split_heading(wanted)
        return name or wanted
    for column in signals:
        is_listed_recording = len(signals) == 1 and column.name == f"signal {wanted}"
        if column.position + 1 == int(wanted) or is_listed_recording:
            return column.title
    return f"column {wanted}"


def _first_stamp(columns: list[Column]) -> datetime | None:
    """A column that never changes may be a date of birth."""
    running = [column for column in columns if column.is_clock and column.distinct_cells > 1]
    stamps = [parse_stamp(column.cells[0]) for column in running]
    return next((stamp for stamp in stamps if stamp), None)


def _why_no_times(columns: list[Column]) -> str:
    for column in columns:
        if column.cells and column.is_named_time:
            return f"has {quoted(column.cells[0])} in the column '{column.name}', which is no time."
    return "has no time column to give its sampling rate."

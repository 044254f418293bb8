"""From a table's time stamps to a sampling rate, and to where rows are missing."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ecg_lightning.core.errors import EcgError, require
from ecg_lightning.records.recording import HIGHEST_RATE_HZ, LOWEST_RATE_HZ
from ecg_lightning.records.table_layout import SECONDS_PER_UNIT, Column

_ROWS_PER_BLOCK = 2**21
_MOST_GAPS = 0.02


@dataclass(frozen=True)
class Timing:
    """`gaps` has rows of (row, samples missing before it)."""

    rate_hz: float
    gaps: np.ndarray
    note: str


def timing(path: Path, stamps: np.ndarray, column: Column, given_hz: float | None) -> Timing | None:
    """None where the column turns out to count rows."""
    rows, steps = _steps(stamps[:_ROWS_PER_BLOCK], column.is_clock)[1:]
    if len(steps) < 2:
        require(given_hz, f"{path}: the time column hardly changes, so it gives no rate. Pass --fs HZ.")
        return None
    seconds = _seconds_per_unit(path, column, float(np.median(steps / rows)), given_hz)
    if seconds is None:
        return None
    if column.is_clock or np.median(rows) > 1:  # a coarse stamp's first value may cover only a part of its time
        rows, steps = rows[1:], steps[1:]
    resolution = _resolution(stamps[:5000])
    regular = (steps > 0) & (steps < 3 * np.median(steps / rows) * rows + resolution)
    for _ in range(2):
        period = steps[regular].sum() / rows[regular].sum()
        regular = np.abs(steps - rows * period) < _tolerance(period, resolution)
        if regular.mean() < 1 - _MOST_GAPS and (~regular).sum() > 5:
            require(given_hz, f"{path}: the time stamps are uneven. If the rows are evenly sampled, pass --fs HZ.")
            return None
    rate_hz = 1 / (steps[regular].sum() / rows[regular].sum() * seconds)
    # Rounded stamps give 359.998 for 360.
    doubt = rate_hz * (1 + (~regular).sum()) * min(resolution, period * np.median(rows)) / steps[regular].sum()
    rate_hz = next(
        own for own in (round(rate_hz), round(rate_hz, 2), rate_hz) if abs(own - rate_hz) <= doubt + 1e-6 * rate_hz
    )
    if given_hz:
        conflict = f"{path}: --fs says {given_hz:g} Hz, but the time column says {rate_hz:g} Hz. Leave --fs out."
        require(abs(given_hz / rate_hz - 1) < 0.01, conflict)
    gaps = _gaps(path, stamps, column, 1 / (rate_hz * seconds), resolution)
    return Timing(given_hz or rate_hz, gaps, f"The rate is from the column '{column.name or column.position + 1}'.")


def _steps(stamps: np.ndarray, is_clock: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row where the stamp changes, with the rows and the time since the last change."""
    known = np.flatnonzero(np.isfinite(stamps))
    changes = known[np.append(True, np.diff(stamps[known]) != 0)] if len(known) else known
    steps = np.diff(stamps[changes])
    if is_clock:  # midnight, or the full hour of stamps that show only minutes
        for turn in (86400, 3600):
            steps = np.where((steps < -0.9 * turn) & (steps >= -turn), steps + turn, steps)
    return changes[1:], np.diff(changes), steps


def _seconds_per_unit(path: Path, column: Column, step: float, given_hz: float | None) -> float | None:
    if column.is_clock or column.unit in SECONDS_PER_UNIT:
        require(step > 0, f"{path}: time runs backwards. Sort the rows by time.")
        return 1.0 if column.is_clock else SECONDS_PER_UNIT[column.unit or ""]
    if step == 1:
        require(given_hz, f"{path}: a column rises by 1, which may count rows or milliseconds. Pass --fs HZ.")
        return None
    # The allowed rates span less than a factor of a thousand, so at most one unit fits.
    for seconds in (1, 1e-3, 1e-6, 1e-9, 86400):
        if step > 0 and 0.7 * LOWEST_RATE_HZ <= 1 / (step * seconds) <= 1.3 * HIGHEST_RATE_HZ:
            return seconds
    if given_hz:
        return None
    raise EcgError(
        f"{path}: time steps by {step:g}, which in no unit is {LOWEST_RATE_HZ} to {HIGHEST_RATE_HZ} Hz. Pass --fs."
    )


def _resolution(stamps: np.ndarray) -> float:
    """The coarsest power of ten that the stamps are multiples of."""
    stamps = stamps[np.isfinite(stamps)]
    slack = 8 * np.spacing(np.abs(stamps).max())
    for unit in 10.0 ** -np.arange(10):
        if unit < 4 * slack or np.abs(stamps - np.round(stamps / unit) * unit).max() <= slack:
            return float(unit)
    return 1e-9


def _tolerance(period: float, resolution: float) -> float:
    """Rounding moves a step by less than the resolution; a missing row moves it by a period."""
    if resolution > 1.5 * period:  # many rows share a stamp, and their number may be one off
        return 1.5 * period
    return max(0.5 * period, 0.99 * resolution)


def _gaps(path: Path, stamps: np.ndarray, column: Column, period: float, resolution: float) -> np.ndarray:
    gaps = [np.empty((0, 2), np.int64)]
    lead_in = 2 * HIGHEST_RATE_HZ
    for start in range(0, len(stamps), _ROWS_PER_BLOCK):
        first = max(0, start - lead_in)
        changes, rows, steps = _steps(stamps[first : start + _ROWS_PER_BLOCK], column.is_clock)
        if (steps < 0).any():
            row = first + changes[steps < 0][0] + 1
            raise EcgError(f"{path}: time runs backwards at data row {row:,}. Sort the rows, or split the file there.")
        excess = steps - rows * period
        is_gap = (excess >= _tolerance(period, resolution)) & (changes + first >= start)
        is_gap[:1] &= rows[:1] * period >= steps[:1] or resolution <= 1.5 * period
        missing = np.round(excess[is_gap] / period).clip(1, 2**50)
        gaps.append(np.column_stack([first + changes[is_gap], missing]).astype(np.int64))
    return np.vstack(gaps)

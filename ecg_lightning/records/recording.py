"""A raw recording of any length, which is read piece by piece."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ecg_lightning.core.errors import EcgError, require, require_positive
from ecg_lightning.records.leads import DEFAULT_LEADS, mv_per_unit

LOWEST_RATE_HZ, HIGHEST_RATE_HZ = 100, 2000
SHORTEST_S, LONGEST_S = 2, 14 * 86400
_PLAUSIBLE_QRS_MV = (0.1, 8.0)


@dataclass(frozen=True)
class ReadOptions:
    """What a file may not say of itself.

    Args:
        rate_hz: For files without a rate of their own.
        lead: A lead's name or, in a table or array without names, its column from 1.
        unit: V, mV or uV, for files that name none.
        gain: Counts per millivolt, for files of raw counts.
        decimal: The decimal mark, where a table leaves it open.
    """

    rate_hz: float | None = None
    lead: str | None = None
    unit: str | None = None
    gain: float | None = None
    decimal: Literal[".", ","] | None = None

    def __post_init__(self) -> None:
        require_positive(**{"--fs": self.rate_hz, "--gain": self.gain})
        require(self.unit is None or mv_per_unit(self.unit), f"--unit must be V, mV or uV, not '{self.unit}'.")
        require(not (self.unit and self.gain), "Pass --unit or --gain, not both.")

    @property
    def leads(self) -> tuple[str, ...]:
        return (self.lead,) if self.lead else DEFAULT_LEADS


@dataclass(frozen=True)
class Recording:
    """One lead. `read(start, stop)` gives millivolts, with NaN where samples are missing.

    `notes` tell the user what was inferred. Where the unit is not `calibrated`, the scale is a guess.
    """

    source: str
    lead: str
    rate_hz: float
    length: int
    read: Callable[[int, int], np.ndarray]
    calibrated: bool = True
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        require_within_limits(self.source, self.rate_hz, self.length)

    @property
    def duration_s(self) -> float:
        return self.length / self.rate_hz


def require_within_limits(source: object, rate_hz: float, length: float) -> None:
    require(
        LOWEST_RATE_HZ <= round(rate_hz, 1) <= HIGHEST_RATE_HZ,
        f"{source} has a rate of {rate_hz:g} Hz. The limits are {LOWEST_RATE_HZ} and {HIGHEST_RATE_HZ} Hz.",
    )
    seconds = length / rate_hz
    require(seconds >= SHORTEST_S, f"{source} lasts {seconds:.2f} s. At least {SHORTEST_S} s are needed.")
    require(
        seconds <= LONGEST_S + 60, f"{source} claims to last {seconds / 86400:,.1f} days. The limit is 14: split it."
    )


def from_samples(
    source: str,
    lead: str,
    rate_hz: float,
    samples: np.ndarray,
    unit: str | None,
    options: ReadOptions,
    notes: tuple[str, ...] = (),
) -> Recording:
    """A recording of an array, which may be memory-mapped. `unit` is what the file states, if anything."""
    require_within_limits(source, rate_hz, len(samples))
    factor = 1 / options.gain if options.gain else mv_per_unit(options.unit or unit or "")
    calibrated = factor is not None
    if factor is None:
        height = _qrs_height(samples, rate_hz)
        is_mv = not height or _PLAUSIBLE_QRS_MV[0] <= height <= _PLAUSIBLE_QRS_MV[1]
        factor = 1.0 if is_mv else 1 / height
        guess = "it looks like mV" if is_mv else "the signal was scaled to a QRS of 1 mV"
        notes = (*notes, f"No unit is given, and {guess}. Pass --unit or --gain for true amplitudes.")

    def read(start: int, stop: int) -> np.ndarray:
        with np.errstate(over="ignore"):
            signal = (samples[start:stop].astype(float) * factor).astype(np.float32)
        return np.where(np.isfinite(signal), signal, np.nan)

    return Recording(source, lead, float(rate_hz), len(samples), read, calibrated, notes)


def _qrs_height(samples: np.ndarray, rate_hz: float) -> float:
    """The median range of two-second blocks from all over the recording; 0 if it is flat."""
    size = round(2 * rate_hz)
    blocks = (
        samples[start : start + size].astype(float)
        for start in np.linspace(0, max(0, len(samples) - size), 100, dtype=int)
    )
    heights = [np.ptp(block[np.isfinite(block)]) for block in blocks if np.isfinite(block).any()]
    return float(np.median([height for height in heights if height] or [0]))


def from_array(array: np.ndarray, options: ReadOptions, source: str = "The array") -> Recording:
    """One lead, or several side by side; the longer axis is time."""
    require(array.dtype.kind in "fiu", f"{source} holds {array.dtype} values, not real numbers.")
    require(
        array.ndim in (1, 2) and array.size,
        f"{source} has the shape {array.shape}. Expected samples, or samples by leads.",
    )
    if not options.rate_hz:
        raise EcgError(f"{source} does not say its sampling rate. Pass --fs HZ.")
    columns = array[:, None] if array.ndim == 1 else array if array.shape[0] >= array.shape[1] else array.T
    # A column that only ever rises is a clock, not a lead.
    leads = [
        n for n in range(min(64, columns.shape[1])) if not (np.diff(columns[:5000, n].astype(float)) > 0).all()
    ] or [0]
    chosen = leads[0]
    if options.lead:
        is_valid = options.lead.isdecimal() and 1 <= int(options.lead) <= columns.shape[1]
        require(is_valid, f"{source} has no lead names. Pass --lead with a number from 1 to {columns.shape[1]}.")
        chosen = int(options.lead) - 1
    return from_samples(source, f"column {chosen + 1}", options.rate_hz, columns[:, chosen], None, options)

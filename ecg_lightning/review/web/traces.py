"""A recording's ECG leads, read as lines to draw."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from ecg_lightning.records import Recording
from ecg_lightning.records.channel_names import Kind, kind_of

_LONGEST_WINDOW_S = 600
_MOST_SAMPLES_READ = 600_000  # of all leads together, which keeps a window well under 100 ms
_MOST_BYTES_READ = 3_000_000  # a sleep study's other channels are read along with its ECG
_SHORTEST_LIMIT_S = 30
_BASELINE_RATE_HZ = 25
_BASELINE_MEDIAN_S = 1.5  # longer than a beat, so that ST and T keep their shape
_BASELINE_SMOOTHING_S = 0.6
_BASELINE_MARGIN_S = 1.2
_PEAK_REACH_S = 0.06
_UV_PER_MV = 1000
_EXCERPTS = 8
_EXCERPT_S = 4


def ecg_leads(recording: Recording, second_lead: str | None) -> list[Recording]:
    """Return the lead that was labelled, and then the others that are named as an ECG or that the models read."""
    others = recording.open_other_leads() if recording.open_other_leads else []
    return [recording, *(other for other in others if other.lead == second_lead or kind_of(other.lead) is Kind.ECG)]


def longest_window_s(leads: list[Recording]) -> float:
    """Return how much time one request may ask for."""
    samples_per_s = sum(lead.rate_hz for lead in leads)
    bytes_per_s = Path(leads[0].source).stat().st_size / leads[0].duration_s
    affordable_s = min(_MOST_SAMPLES_READ / samples_per_s, _MOST_BYTES_READ / bytes_per_s)
    return float(np.clip(affordable_s, _SHORTEST_LIMIT_S, _LONGEST_WINDOW_S))


def trace(lead: Recording, start_s: float, end_s: float, columns: int, level: bool = True) -> dict[str, Any]:
    """Return the part of a stretch that the lead has, as evenly spaced microvolts with NaN for missing samples.

    Where many samples fall on a column, its lowest and highest stand for them, so that no spike is lost.

    Args:
        lead: The lead.
        start_s: The start of the stretch.
        end_s: Its end.
        columns: The width in pixels at which it will be drawn.
        level: Whether to take out the baseline's wander. If not, only the median is taken out.
    """
    per_column = max(1, int((end_s - start_s) * lead.rate_hz / columns))
    # Columns start at multiples of their size, or the line would flicker as it is panned.
    start = max(0, math.floor(start_s * lead.rate_hz)) // per_column * per_column
    stop = min(lead.length, math.ceil(end_s * lead.rate_hz))
    signal_mv = _centred(lead, start, stop, level) if start < stop else np.empty(0)
    step_s = 1 / lead.rate_hz
    if per_column > 2:
        signal_mv = _extremes(signal_mv, per_column)
        step_s *= per_column / 2
    microvolts = np.round(signal_mv.astype(float) * _UV_PER_MV)
    return {"start_s": start / lead.rate_hz, "step_s": step_s, "microvolts": microvolts.tolist()}


def usual_height_mv(lead: Recording) -> float | None:
    """Return how far the lead usually swings from its baseline, or None if it is flat or missing."""
    size = min(lead.length, round(_EXCERPT_S * lead.rate_hz))
    starts = np.linspace(0, lead.length - size, _EXCERPTS, dtype=int).tolist()
    heights = np.array([np.fmax.reduce(np.abs(_centred(lead, start, start + size, level=True))) for start in starts])
    return float(np.median(heights[heights > 0])) if np.any(heights > 0) else None


def nearest_peak(lead: Recording, sample: int) -> int:
    """Return the largest deflection close to a sample, as a click is seldom exact. Without one, return the sample."""
    reach = round(_PEAK_REACH_S * lead.rate_hz)
    start, stop = max(0, sample - reach), min(lead.length, sample + reach + 1)
    if sample >= lead.length:
        return sample
    deflection = np.nan_to_num(np.abs(_centred(lead, start, stop, level=True)))
    return start + int(deflection.argmax()) if deflection.any() else sample


def _centred(lead: Recording, start: int, stop: int, level: bool) -> np.ndarray:
    step = max(1, round(lead.rate_hz / _BASELINE_RATE_HZ))
    margin = round(_BASELINE_MARGIN_S * lead.rate_hz)
    first = max(0, start - margin) // step * step
    signal = lead.read(first, min(lead.length, stop + margin))
    wanted = signal[start - first : stop - first]
    positions = np.arange(0, len(signal), step)
    positions = positions[np.isfinite(signal[positions])]
    if not len(positions):
        return wanted
    if not level:
        return wanted - np.median(signal[positions])
    points_per_s = lead.rate_hz / step
    baseline = median_filter(signal[positions], round(_BASELINE_MEDIAN_S * points_per_s) | 1)
    baseline = uniform_filter1d(baseline, round(_BASELINE_SMOOTHING_S * points_per_s) | 1)
    return wanted - np.interp(np.arange(start - first, stop - first), positions, baseline)


def _extremes(signal: np.ndarray, per_column: int) -> np.ndarray:
    """Return the lowest and the highest value of each column. A falling column has its highest first."""
    firsts = np.arange(0, len(signal), per_column)
    lasts = np.minimum(firsts + per_column, len(signal)) - 1
    extremes = np.column_stack([np.fmin.reduceat(signal, firsts), np.fmax.reduceat(signal, firsts)])
    falls = signal[lasts] < signal[firsts]
    extremes[falls] = extremes[falls, ::-1]
    return extremes.ravel()

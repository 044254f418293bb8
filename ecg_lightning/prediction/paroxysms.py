"""Finding the regular tachycardias that start or stop abruptly, as SVT and VT do and sinus rhythm does not."""

from collections.abc import Iterator

import numpy as np

from ecg_lightning.core.intervals import merged, runs_of
from ecg_lightning.preprocessing.features.measures import running_median

_LEVEL_BEATS = 7  # the rate is a median over these, so that an ectopic beat and its pause make no step
_STEP_BEATS = 4
_LONGEST_RR_S = 0.56
_FEWEST_BEATS = 10  # the beat model sees both ends of a shorter run
# These three are differences between logarithms of intervals.
_ABRUPT_START = 0.25
_ABRUPT_STOP = 0.2
_MOST_IRREGULARITY = 0.04

_FIRST_SEARCH_BEATS = 256


def find_paroxysms(rr_s: np.ndarray, is_after_gap: np.ndarray) -> np.ndarray:
    """Return the first beat of each tachycardia and the beat after its last, as `[tachycardias, 2]`.

    One end must be abrupt. The other must be abrupt too, or be hidden by a gap or by an end of the recording.

    Args:
        rr_s: The interval before each beat, `[beats]`.
        is_after_gap: Whether that interval spans a stretch in which beats may have gone unseen.
    """
    log_rr = np.log(rr_s)
    by_start = _spans(log_rr, is_after_gap)
    by_stop = len(log_rr) - _spans(log_rr[::-1], is_after_gap[::-1])[:, ::-1]
    return merged(np.vstack([by_start, by_stop]))


def _spans(log_rr: np.ndarray, is_gap: np.ndarray) -> np.ndarray:
    """Follow each abrupt start to where the tachycardia ends."""
    level = running_median(log_rr, _LEVEL_BEATS)
    spans = []
    for start, limit in _abrupt_starts(log_rr, level):
        if is_gap[max(0, start - _LEVEL_BEATS) : start + _STEP_BEATS].any():
            continue
        stop = _first_above(level, limit, start + _STEP_BEATS)
        is_regular = np.median(np.abs(np.diff(log_rr[start:stop]))) < _MOST_IRREGULARITY
        if stop - start >= _FEWEST_BEATS and is_regular and _may_stop_abruptly(log_rr, is_gap, stop):
            spans.append((start, stop))
    return np.array(spans, np.int64).reshape(-1, 2)


def _abrupt_starts(log_rr: np.ndarray, level: np.ndarray) -> Iterator[tuple[int, float]]:
    """Yield each beat at which the rate jumps and stays up, with the log interval midway between the two rates."""
    padded = np.pad(level, (_STEP_BEATS, _STEP_BEATS - 1), mode="edge")
    before, after = padded[: len(level)], padded[-len(level) :]
    is_near_step = (before - after > _ABRUPT_START) & (after < np.log(_LONGEST_RR_S))
    for first, stop in runs_of(is_near_step).tolist():
        limit = float(np.mean(before[first:stop] + after[first:stop]) / 2)
        starts = (beat for beat in range(max(first, 1), stop) if (log_rr[beat : beat + _STEP_BEATS] < limit).all())
        start = next(starts, None)
        if start is None or start + _FEWEST_BEATS > len(log_rr):
            continue
        longest_before = log_rr[max(0, start - 3) : start].max()
        if longest_before - np.median(log_rr[start : start + 3]) >= _ABRUPT_START:
            yield start, limit


def _first_above(level: np.ndarray, limit: float, start: int) -> int:
    """Search in growing blocks, because most tachycardias are short and a recording has up to a million beats."""
    size = _FIRST_SEARCH_BEATS
    while start < len(level):
        above = np.flatnonzero(level[start : start + size] > limit)
        if len(above):
            return start + int(above[0])
        start += size
        size *= 2
    return len(level)


def _may_stop_abruptly(log_rr: np.ndarray, is_gap: np.ndarray, stop: int) -> bool:
    before, after = slice(stop - _STEP_BEATS - 1, stop), slice(stop, stop + _STEP_BEATS + 1)
    if stop == len(log_rr) or is_gap[before.start : after.stop].any():
        return True
    return bool(np.median(log_rr[after]) - np.median(log_rr[before]) >= _ABRUPT_STOP)

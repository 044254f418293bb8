"""Stretches without a signal."""

import numpy as np

LONGEST_BRIDGED_GAP_S = 0.1
SHORTEST_FLAT_LINE_S = 2.0


def runs_of(mask: np.ndarray) -> np.ndarray:
    """Rows of (start, stop) for each run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def bridge_gaps(signal: np.ndarray) -> np.ndarray:
    """Draw straight lines over missing samples, so that filters can run."""
    missing = ~np.isfinite(signal)
    if not missing.any():
        return signal
    if missing.all():
        return np.zeros_like(signal)
    ends = np.unique((runs_of(missing) - (1, 0)).clip(0, len(signal) - 1))
    ends = ends[~missing[ends]]
    bridged = signal.copy()
    bridged[missing] = np.interp(np.flatnonzero(missing), ends, signal[ends])
    return bridged


def unreadable_spans(signal: np.ndarray, rate_hz: float) -> np.ndarray:
    """Rows of (start, stop), in order: gaps too long to bridge, and flat lines."""
    gaps = runs_of(~np.isfinite(signal))
    flat = runs_of(signal[1:] == signal[:-1])
    flat[:, 1] += 1
    spans = np.vstack(
        [
            gaps[np.diff(gaps)[:, 0] > LONGEST_BRIDGED_GAP_S * rate_hz],
            flat[np.diff(flat)[:, 0] >= SHORTEST_FLAT_LINE_S * rate_hz],
        ]
    )
    return spans[np.argsort(spans[:, 0])]


def overlaps(start: np.ndarray, stop: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Whether each stretch from `start` to `stop` shares a sample with one of the spans."""
    return np.searchsorted(np.sort(spans[:, 0]), stop) > np.searchsorted(np.sort(spans[:, 1]), start, "right")


def merged(spans: np.ndarray, gap: int = 0) -> np.ndarray:
    """Spans in order, joined where they overlap or lie at most `gap` apart."""
    if not len(spans):
        return spans
    spans = spans[np.argsort(spans[:, 0])]
    reach = np.maximum.accumulate(spans[:, 1])
    is_first = np.append(True, spans[1:, 0] > reach[:-1] + gap)
    return np.column_stack([spans[is_first, 0], reach[np.append(is_first[1:], True)]])


def covered(start: np.ndarray, stop: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """How much of each stretch lies in the spans, which are in order and do not overlap."""
    if not len(spans):
        return np.zeros(len(start))
    so_far = np.repeat(np.append(0, np.cumsum(np.diff(spans))), 2)[1:-1]
    return np.interp(stop, spans.ravel(), so_far) - np.interp(start, spans.ravel(), so_far)

"""Arithmetic on spans: rows of (start, stop), where `stop` is the first sample after the span."""

import numpy as np


def no_spans() -> np.ndarray:
    """Return an array of spans that has none."""
    return np.empty((0, 2), np.int64)


def runs_of(mask: np.ndarray) -> np.ndarray:
    """Return the span of each run of True in a mask, of shape (runs, 2)."""
    is_edge = np.diff(mask, prepend=False, append=False)
    return np.flatnonzero(is_edge).reshape(-1, 2)


def overlaps(start: np.ndarray, stop: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Tell for each stretch from `start` to `stop` whether it shares a sample with one of the spans."""
    span_starts, span_stops = spans.T
    begun_before_stop = np.searchsorted(np.sort(span_starts), stop)
    ended_by_start = np.searchsorted(np.sort(span_stops), start, "right")
    return begun_before_stop > ended_by_start


def lies_in(samples: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Tell for each sample whether it lies in one of the spans."""
    edges_so_far = merged(spans).ravel().searchsorted(samples, "right")
    return edges_so_far % 2 == 1


def merged(spans: np.ndarray, gap: int = 0) -> np.ndarray:
    """Return the spans in order, joined where they overlap or lie at most `gap` apart."""
    if not len(spans):
        return spans
    starts, stops = spans.T
    order = np.argsort(starts)
    starts = starts[order]
    furthest_stops = np.maximum.accumulate(stops[order])
    is_apart = starts[1:] > furthest_stops[:-1] + gap
    begins_group = np.append(True, is_apart)
    ends_group = np.append(is_apart, True)
    return np.column_stack([starts[begins_group], furthest_stops[ends_group]])


def covered(start: np.ndarray, stop: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Return how much of each stretch from `start` to `stop` lies in spans that are in order and do not overlap."""
    if not len(spans):
        return np.zeros(len(start))
    # The total covered so far rises along a span and is level between spans, so it can be interpolated.
    span_starts, span_stops = spans.T
    total_at_stop = np.cumsum(span_stops - span_starts)
    total_at_start = np.append(0, total_at_stop[:-1])
    edges = spans.ravel()
    total_at_edge = np.column_stack([total_at_start, total_at_stop]).ravel()
    return np.interp(stop, edges, total_at_edge) - np.interp(start, edges, total_at_edge)


def span_lengths(spans: np.ndarray) -> np.ndarray:
    """Return the number of samples in each row of (start, stop)."""
    return spans[:, 1] - spans[:, 0]


def between(spans: np.ndarray, length: int) -> np.ndarray:
    """Return what some spans leave free of the samples from 0 to `length`, in order."""
    edges = np.concatenate([[0], merged(spans).ravel(), [length]])
    free = edges.reshape(-1, 2)
    return free[span_lengths(free) > 0]


def without(spans: np.ndarray, removed: np.ndarray) -> np.ndarray:
    """Return what is left of some spans, in order, when others are cut out of them."""
    length = max(spans.max(initial=0), removed.max(initial=0))
    return between(np.vstack([between(spans, length), removed]), length)

"""Beats from one T peak to the next."""

from dataclasses import dataclass

import numpy as np

from ecg_lightning.core.errors import require_positive
from ecg_lightning.preprocessing.filters import Butterworth
from ecg_lightning.preprocessing.segmenter import Cuts, Scaling, Segmenter, gather, rr_intervals, scale

_EARLIEST_S, _LATEST_S, _LATEST_RR = 0.12, 0.55, 0.68
_LONGEST_BEAT_S = 3.0


def t_peaks(signal: np.ndarray, rate_hz: float, r_peaks: np.ndarray) -> np.ndarray:
    """Each beat's T peak, upright or inverted, for all beats at once.

    The search starts after the QRS complex and ends before the next P wave. The peak is the point farthest from
    the straight line between those ends, so that ST shifts and baseline wander do not move it.
    """
    smooth = Butterworth(None, min(12, rate_hz / 3), order=2)(signal, rate_hz)
    following = np.diff(r_peaks, append=r_peaks[-1] + round(rate_hz))
    first = np.minimum(round(_EARLIEST_S * rate_hz), following // 3)
    last = np.maximum(first + 1, np.minimum(_LATEST_S * rate_hz, _LATEST_RR * following)).astype(np.int64)
    windows = gather(smooth, r_peaks + first, int((last - first).max()) + 1)
    progress = np.arange(windows.shape[1]) / (last - first)[:, None]
    start, end = windows[:, :1], np.take_along_axis(windows, (last - first)[:, None], axis=1)
    deviation = np.where(progress <= 1, np.abs(windows - start - progress * (end - start)), 0)
    return r_peaks + first + deviation.argmax(axis=1)


@dataclass(frozen=True)
class TToT(Segmenter):
    """From the previous beat's T peak to this one's, stretched to a fixed length (Zubair et al. 2023).

    The auxiliary feature is the RR interval before the beat, in seconds. A record's first beat starts one
    interval before its T peak, and no beat is longer than 3 s.

    Args:
        samples: The fixed length, which the paper does not give.
        scaling: Per segment: subtract the `median`, `zscore`, `minmax` to 0..1, or `none` for millivolts.
    """

    samples: int = 128
    scaling: Scaling = "zscore"

    def __post_init__(self) -> None:
        require_positive(samples=self.samples)

    @property
    def aux_features(self) -> int:
        return 1

    def length(self, rate_hz: float) -> int:
        return self.samples

    def cut(self, signal: np.ndarray, rate_hz: float, anchors: np.ndarray) -> Cuts:
        rr_s = rr_intervals(anchors, rate_hz)
        stop = t_peaks(signal, rate_hz, anchors)
        start = np.append(stop[0] - round(rr_s[0] * rate_hz), stop[:-1])
        start = start.clip(stop - round(_LONGEST_BEAT_S * rate_hz), stop - 1)
        # Each point is the mean over its share of the time, because picking samples would alias the QRS complex.
        edges = np.linspace(start, stop, self.samples + 1, axis=1)
        area = np.append(0, np.cumsum(signal, dtype=float))
        inside = edges.clip(0, len(signal))
        beyond = (edges - inside) * np.where(edges < 0, signal[0], signal[-1])
        segments = np.diff(np.interp(inside, np.arange(len(area)), area) + beyond) / np.diff(edges)
        return Cuts(scale(segments, self.scaling)[:, None], rr_s[:, None], np.column_stack([start, stop]))

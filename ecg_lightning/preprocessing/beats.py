"""Beat segmenters."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ecg_lightning.core.errors import require, require_positive
from ecg_lightning.preprocessing.peaks import detected_beats
from ecg_lightning.preprocessing.segmenter import Cuts, Scaling, Segmenter, gather, rr_intervals, scale
from ecg_lightning.records import Annotations, Record


@dataclass(frozen=True)
class FixedWindow(Segmenter):
    """A fixed time each side of the R peak.

    Args:
        before_s: Time before the peak.
        after_s: Time from the peak on.
        scaling: Per segment: subtract the `median`, `zscore`, `minmax` to 0..1, or `none` for millivolts.
        rr: Give the RR interval before the beat, in seconds, as an auxiliary feature.
        peaks: Cut at the `annotated` positions, or at the peaks that `pan_tompkins` finds. Beats that it misses
            are counted as dropped.
    """

    before_s: float = 0.25
    after_s: float = 0.45
    scaling: Scaling = "median"
    rr: bool = False
    peaks: Literal["annotated", "pan_tompkins"] = "annotated"

    def __post_init__(self) -> None:
        require(self.before_s >= 0, f"before_s must be 0 or more, not {self.before_s}.")
        require_positive(after_s=self.after_s)

    @property
    def aux_features(self) -> int:
        return int(self.rr)

    def anchors(self, record: Record) -> Annotations:
        return record.beats if self.peaks == "annotated" else detected_beats(record)

    def length(self, rate_hz: float) -> int:
        return round((self.before_s + self.after_s) * rate_hz)

    def cut(self, signal: np.ndarray, rate_hz: float, anchors: np.ndarray) -> Cuts:
        start, length = anchors - round(self.before_s * rate_hz), self.length(rate_hz)
        segments = scale(gather(signal, start, length), self.scaling)
        aux = rr_intervals(anchors, rate_hz)[:, None][:, : self.aux_features]
        return Cuts(segments[:, None], aux, np.column_stack([start, start + length]))


@dataclass(frozen=True)
class KaggleBeat(Segmenter):
    """The form of the Kaggle heartbeat CSVs: from the R peak on, scaled to 0..1, padded with zeros.

    At 125 Hz the defaults give its 187 samples. Each beat is scaled by itself, as the CSVs' rows are.

    Args:
        rr_multiple: How much signal is kept, in median RR intervals.
        context_s: The median is over the beats in this much time around the beat.
        length_s: The length after padding.
    """

    rr_multiple: float = 1.2
    context_s: float = 10.0
    length_s: float = 1.496

    def __post_init__(self) -> None:
        require_positive(rr_multiple=self.rr_multiple, context_s=self.context_s, length_s=self.length_s)

    def length(self, rate_hz: float) -> int:
        return round(self.length_s * rate_hz)

    def cut(self, signal: np.ndarray, rate_hz: float, anchors: np.ndarray) -> Cuts:
        length = self.length(rate_hz)
        median_rr = _local_median_rr(anchors, self.context_s * rate_hz / 2, fallback=length)
        kept = np.round(self.rr_multiple * median_rr).clip(1, length).astype(np.int64)
        is_kept = np.arange(length) < kept[:, None]
        segments = gather(signal, anchors, length)
        segments = scale(np.where(is_kept, segments, segments[:, :1]), "minmax") * is_kept
        return Cuts(segments[:, None], np.empty((len(anchors), 0)), np.column_stack([anchors, anchors + kept]))


def _local_median_rr(peaks: np.ndarray, reach: float, fallback: float) -> np.ndarray:
    """Per beat, the median of the intervals between the peaks within `reach` samples."""
    if len(peaks) < 2:
        return np.full(len(peaks), fallback)
    first = np.searchsorted(peaks, peaks - reach)
    count = np.searchsorted(peaks, peaks + reach, "right") - 1 - first
    width = max(1, count.max())
    near = np.where(np.arange(width) < count[:, None], gather(np.diff(peaks), first, width), np.inf)
    middle = np.take_along_axis(np.sort(near), np.column_stack([(count - 1) // 2, count // 2]), axis=1)
    return np.where(count > 0, middle.mean(axis=1), fallback)

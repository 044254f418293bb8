"""Rhythm segmenters."""

from dataclasses import dataclass

import numpy as np

from ecg_lightning.core.errors import require_positive
from ecg_lightning.preprocessing.segmenter import Cuts, Scaling, Segmenter, gather, scale
from ecg_lightning.records import Annotations, Record


@dataclass(frozen=True)
class RhythmWindow(Segmenter):
    """Whole windows inside one annotated rhythm, from its onset on. Time before the first mark is not used.

    A record of one rhythm that is shorter than a window gives one padded window.

    Args:
        window_s: The length.
        stride_s: From one window's start to the next; by default the length. Where windows overlap, those that
            would cross the split are dropped from the training side.
        scaling: Per window: `zscore`, subtract the `median`, `minmax` to 0..1, or `none` for millivolts.
    """

    kind = "rhythm"
    window_s: float = 10.0
    stride_s: float | None = None
    scaling: Scaling = "zscore"

    def __post_init__(self) -> None:
        require_positive(window_s=self.window_s, stride_s=self.stride_s)

    @property
    def overlap_s(self) -> float:
        return self.window_s - 0.01

    def length(self, rate_hz: float) -> int:
        return round(self.window_s * rate_hz)

    def anchors(self, record: Record) -> Annotations:
        return self.windows(record.rhythms, len(record.signal_mv), record.rate_hz)

    def windows(self, rhythms: Annotations, samples: int, rate_hz: float) -> Annotations:
        """The start and rhythm of each window in a record of `samples`."""
        window, stride = round(self.window_s * rate_hz), max(1, round((self.stride_s or self.window_s) * rate_hz))
        if not len(rhythms) or (samples < window and rhythms.sample.tolist() == [0]):
            return rhythms
        onsets = rhythms.sample.clip(0, samples)
        ends = np.append(onsets[1:], samples)
        starts = [np.arange(onset, end - window + 1, stride) for onset, end in zip(onsets, ends, strict=True)]
        return Annotations(np.concatenate(starts), np.repeat(rhythms.label, [len(own) for own in starts]))

    def cut(self, signal: np.ndarray, rate_hz: float, anchors: np.ndarray) -> Cuts:
        length = self.length(rate_hz)
        windows = scale(gather(signal, anchors, length), self.scaling)
        return Cuts(windows[:, None], np.empty((len(anchors), 0)), np.column_stack([anchors, anchors + length]))

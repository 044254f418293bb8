"""What every segmenter provides."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from ecg_lightning.core.components import Component
from ecg_lightning.records import Annotations, Record

Scaling = Literal["none", "median", "zscore", "minmax"]
Kind = Literal["beat", "rhythm"]


@dataclass(frozen=True)
class Cuts:
    """Segments, one per anchor.

    Attributes:
        signal: `[segments, channels, length]`.
        aux: Auxiliary features, `[segments, features]`; there may be none.
        span: `[segments, 2]`, the first sample used and the one after the last. Where it reaches outside the
            signal, the segment was padded.
    """

    signal: np.ndarray
    aux: np.ndarray
    span: np.ndarray


class Segmenter(Component, ABC):
    """Cuts segments of one shape around anchors: the R peaks of beats, or the starts of rhythm windows."""

    kind: ClassVar[Kind] = "beat"

    @property
    def channels(self) -> int:
        return 1

    @property
    def aux_features(self) -> int:
        return 0

    @property
    def overlap_s(self) -> float:
        """Anchors this near each other stand for the same beat, or for windows that overlap."""
        return 0.1

    @abstractmethod
    def length(self, rate_hz: float) -> int:
        """Samples per segment."""

    @abstractmethod
    def cut(self, signal: np.ndarray, rate_hz: float, anchors: np.ndarray) -> Cuts:
        """One segment for each of at least one anchor. It gets no labels, so it cannot leak them."""

    def anchors(self, record: Record) -> Annotations:
        """The labelled positions in an annotated record."""
        return record.beats


def gather(signal: np.ndarray, start: np.ndarray, length: int) -> np.ndarray:
    """`[starts, length]` samples. Beyond the signal's ends, its first or last value is repeated."""
    if not len(start):
        return np.empty((0, length), signal.dtype)
    before, after = max(0, -start.min()), max(0, start.max() + length - len(signal))
    padded = np.pad(signal, (before, after), mode="edge") if before or after else signal
    return np.lib.stride_tricks.sliding_window_view(padded, length)[start + before]


def rr_intervals(peaks: np.ndarray, rate_hz: float) -> np.ndarray:
    """Seconds since the previous beat, up to 3. The first beat gets the second's interval, and a lone one 1 s."""
    intervals = np.diff(peaks) / rate_hz
    return np.append(intervals[:1] if len(intervals) else 1.0, intervals).clip(0.1, 3)


def scale(segments: np.ndarray, scaling: Scaling) -> np.ndarray:
    """Scale each segment by itself. A flat one becomes zeros."""
    if scaling == "median":
        return segments - np.median(segments, axis=-1, keepdims=True)
    if scaling == "zscore":
        centred = segments - segments.mean(axis=-1, keepdims=True)
        return centred / np.maximum(centred.std(axis=-1, keepdims=True), 1e-4)
    if scaling == "minmax":
        raised = segments - segments.min(axis=-1, keepdims=True)
        return raised / np.maximum(raised.max(axis=-1, keepdims=True), 1e-4)
    return segments

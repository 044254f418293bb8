"""What every segmenter provides, and the array operations that segmenters share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from ecg_lightning.core.components import Component
from ecg_lightning.records import Annotations, Record

Scaling = Literal["none", "median", "zscore", "minmax"]
Kind = Literal["beat", "rhythm"]

_SAME_BEAT_S = 0.1
_SHORTEST_RR_S = 0.1
_LONGEST_RR_S = 3.0
_LONE_BEAT_RR_S = 1.0
_SMALLEST_DIVISOR_MV = 1e-4  # so that a flat segment stays flat


@dataclass(frozen=True)
class Cuts:
    """The segments that a segmenter cut, one for each anchor.

    Attributes:
        signal: `[segments, channels, length]`.
        aux: Auxiliary features, `[segments, features]`; there may be none.
        span: `[segments, 2]`, the first sample used and the one after the last. Where it reaches outside the
            signal, the segment was padded.
    """

    signal: np.ndarray
    aux: np.ndarray
    span: np.ndarray

    def select(self, which: np.ndarray) -> "Cuts":
        """Return the segments that a mask or an array of indices picks."""
        return Cuts(self.signal[which], self.aux[which], self.span[which])


class Segmenter(Component, ABC):
    """Cuts segments of one shape around anchors: the R peaks of beats, or the starts of rhythm windows.

    Attributes:
        kind: Whether the anchors are beats or rhythm windows.
    """

    kind: ClassVar[Kind] = "beat"

    @property
    def channels(self) -> int:
        """The number of channels in a segment."""
        return 1

    @property
    def aux_features(self) -> int:
        """The number of auxiliary features that come with a segment."""
        return 0

    @property
    def overlap_s(self) -> float:
        """Anchors this many seconds apart, or fewer, stand for the same beat or for windows that overlap."""
        return _SAME_BEAT_S

    @abstractmethod
    def length(self, rate_hz: float) -> int:
        """Return the number of samples in a segment that is cut from a signal at `rate_hz`."""

    def segment_duration_s(self, rate_hz: float) -> float:
        """Return the seconds of signal that a segment stands for.

        By default, that is the time which its samples take. A segmenter whose segments stand for another time says
        so with an attribute `window_s`, or overrides this method.
        """
        # This class cannot declare `window_s`: a subclass's dataclass field would inherit it as a default.
        return getattr(self, "window_s", self.length(rate_hz) / rate_hz)

    @abstractmethod
    def cut(self, signal: np.ndarray, rate_hz: float, anchors: np.ndarray) -> Cuts:
        """Cut one segment for each anchor. It gets no labels, so it cannot leak them.

        Args:
            signal: The cleaned signal in millivolts, `[samples]`, without gaps.
            rate_hz: The signal's rate.
            anchors: At least one sample position, in order.
        """

    def cut_spans(self, signal: np.ndarray, rate_hz: float, span: np.ndarray) -> np.ndarray:
        """Cut a lead over spans that `cut` found, perhaps in another lead, as `[segments, channels, length]`.

        A segmenter takes several leads only if the class that defines its `cut` defines this too.
        """
        raise NotImplementedError

    @property
    def takes_several_leads(self) -> bool:
        """Whether `cut_spans` can cut further leads as `cut` does the first."""
        defines_cut = next(cls for cls in type(self).__mro__ if "cut" in vars(cls))
        return "cut_spans" in vars(defines_cut)

    def anchors(self, record: Record) -> Annotations:
        """Return the labelled positions in an annotated record, at the record's rate."""
        return record.beats


def gather(signal: np.ndarray, start: np.ndarray, length: int) -> np.ndarray:
    """Cut `length` samples from each start, as `[starts, length]`. Beyond its ends, the signal stays level."""
    if not len(start):
        return np.empty((0, length), signal.dtype)
    missing_before = max(0, -start.min())
    missing_after = max(0, start.max() + length - len(signal))
    if missing_before or missing_after:
        signal = np.pad(signal, (missing_before, missing_after), mode="edge")
    every_window = np.lib.stride_tricks.sliding_window_view(signal, length)
    return every_window[start + missing_before]


def no_aux_features(segments: int) -> np.ndarray:
    """Return the `Cuts.aux` of a segmenter that has no auxiliary features, `[segments, 0]`."""
    return np.empty((segments, 0))


def rr_intervals(peaks: np.ndarray, rate_hz: float) -> np.ndarray:
    """Return the seconds from the previous beat to each beat, clipped to between 0.1 and 3.

    The first beat gets the second's interval, and a lone beat gets 1 s.
    """
    intervals_s = np.diff(peaks) / rate_hz
    first_s = intervals_s[0] if len(intervals_s) else _LONE_BEAT_RR_S
    return np.append(first_s, intervals_s).clip(_SHORTEST_RR_S, _LONGEST_RR_S)


def scale(segments: np.ndarray, scaling: Scaling) -> np.ndarray:
    """Scale each segment by itself, along the last axis. Unless `scaling` is `none`, a flat one becomes zeros."""
    if scaling == "median":
        return segments - np.median(segments, axis=-1, keepdims=True)
    if scaling == "zscore":
        centred = segments - segments.mean(axis=-1, keepdims=True)
        return centred / np.maximum(centred.std(axis=-1, keepdims=True), _SMALLEST_DIVISOR_MV)
    if scaling == "minmax":
        from_zero = segments - segments.min(axis=-1, keepdims=True)
        return from_zero / np.maximum(from_zero.max(axis=-1, keepdims=True), _SMALLEST_DIVISOR_MV)
    return segments

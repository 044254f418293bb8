"""Resampling, cleaning and segmenting, as one object."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from ecg_lightning.core.components import Component
from ecg_lightning.core.errors import require, require_positive
from ecg_lightning.core.intervals import overlaps
from ecg_lightning.preprocessing.filters import Step, rate_ratio, resample
from ecg_lightning.preprocessing.gaps import bridge_gaps, unreadable_spans
from ecg_lightning.preprocessing.left_out import LeftOut
from ecg_lightning.preprocessing.segmenter import Cuts, Segmenter
from ecg_lightning.records import Annotations, Record
from ecg_lightning.records.lead_sets import require_valid_channels
from ecg_lightning.records.record import NOT_CONFIRMED, OUTSIDE_THE_RECORD, UNLABELLED

_BLOCK_S = 3600
_MARGIN_S = 30  # filters settle here, on each side of a block


@dataclass(frozen=True)
class RecordSegments:
    """The labelled segments of one record. Positions count at the record's rate.

    Attributes:
        cuts: The segments.
        anchors: The position and label of each segment, and whether a person has confirmed that label.
        lead: The name of the lead that they were cut from. Several are joined by ` + `.
        rate_hz: The record's rate, before resampling.
        padded: The number of segments that reach past an end of the record.
        dropped: The number of annotations that gave no segment, by reason.
        examples: The first few of those annotations, each in a few words, by reason.
        notes: Sentences that tell the user what was inferred in reading the record.
    """

    cuts: Cuts
    anchors: Annotations
    lead: str
    rate_hz: float
    padded: int
    dropped: dict[str, int]
    examples: dict[str, list[str]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def only_confirmed(self) -> "RecordSegments":
        """Return the segments whose labels a person has confirmed, and count the others as dropped."""
        is_kept = self.anchors.is_confirmed
        if is_kept.all():
            return self
        dropped = self.dropped | {NOT_CONFIRMED: int((~is_kept).sum())}
        return replace(self, cuts=self.cuts.select(is_kept), anchors=self.anchors.select(is_kept), dropped=dropped)


@dataclass(frozen=True)
class Pipeline(Component):
    """Bridges gaps, resamples, cleans and cuts segments, in the same way for training and prediction.

    Args:
        rate_hz: Every signal is resampled to this rate.
        steps: They clean the resampled signal, in this order.
        segmenter: It cuts the cleaned signal.
        channels: The leads that are cut together, or None for one lead of any name. The first decides where
            segments lie, and each is cleaned and scaled by itself. `V1|V2` is V1 or, failing that, V2.
    """

    rate_hz: float
    steps: Sequence[Step]
    segmenter: Segmenter
    channels: Sequence[str] | None = None

    def __post_init__(self) -> None:
        require_positive(rate_hz=self.rate_hz)
        require(self.length > 1, f"Segments would be {self.length} samples long. Raise their time or the rate.")
        if self.channels is not None:
            require_valid_channels(self.channels)
        require(
            self.lead_count == 1 or self.segmenter.takes_several_leads,
            f"{type(self.segmenter).__name__} takes one lead, but `channels` names {self.lead_count}. Leave `channels` "
            "out, or use FixedWindow, KaggleBeat, TToT or RhythmWindow.",
        )

    @property
    def lead_count(self) -> int:
        """The number of leads that are cut together."""
        return len(self.channels) if self.channels else 1

    @property
    def segment_channels(self) -> int:
        """The number of channels in a segment: those that the segmenter makes of each lead, lead after lead."""
        return self.lead_count * self.segmenter.channels

    @property
    def length(self) -> int:
        """The number of samples in a segment."""
        return self.segmenter.length(self.rate_hz)

    @property
    def duration_s(self) -> float:
        """The seconds that a segment stands for: a rhythm's window, or what a network sees of a beat."""
        return self.segmenter.segment_duration_s(self.rate_hz)

    def clean(self, signal_mv: np.ndarray, rate_hz: float) -> np.ndarray:
        """Return a raw signal at the pipeline's rate, after all steps. A long one goes in blocks, to bound memory.

        The signal and the result are `[samples]`, or `[leads, samples]` for several leads.
        """
        if signal_mv.ndim > 1:
            return np.stack([self.clean(lead, rate_hz) for lead in signal_mv])
        ratio = rate_ratio(rate_hz, self.rate_hz)
        block = _samples_on_both_grids(_BLOCK_S, rate_hz, ratio)
        margin = _samples_on_both_grids(_MARGIN_S, rate_hz, ratio)
        cleaned = np.empty(math.ceil(len(signal_mv) * ratio), np.float32)
        for start in range(0, len(signal_mv), block):
            margin_before = min(margin, start)
            with_margins = self._clean_block(signal_mv[start - margin_before : start + block + margin], rate_hz)

            skipped = int(margin_before * ratio)
            without_margins = with_margins[skipped : skipped + int(block * ratio)]
            cleaned_start = int(start * ratio)
            cleaned[cleaned_start : cleaned_start + len(without_margins)] = without_margins
        return cleaned

    def cut(self, signal_mv: np.ndarray, rate_hz: float, anchors: np.ndarray) -> Cuts:
        """Clean a raw signal and cut its segments. `anchors` and the returned spans count at `rate_hz`."""
        if not len(anchors):
            return Cuts(
                signal=np.empty((0, self.segment_channels, self.length), np.float32),
                aux=np.empty((0, self.segmenter.aux_features), np.float32),
                span=np.empty((0, 2), np.int64),
            )
        return self.cut_cleaned(self.clean(signal_mv, rate_hz), rate_hz, anchors)

    def cut_cleaned(self, cleaned: np.ndarray, rate_hz: float, anchors: np.ndarray) -> Cuts:
        """Cut the segments of a signal that is already cleaned.

        Args:
            cleaned: What `clean` returned.
            rate_hz: The rate of the raw signal. `anchors` and the returned spans count at this rate.
            anchors: At least one sample position, in order.
        """
        leads = np.atleast_2d(cleaned)
        require(len(leads) == self.lead_count, f"The model takes {self.lead_count} lead(s), but got {len(leads)}.")
        first_lead, *other_leads = leads
        ratio = float(rate_ratio(rate_hz, self.rate_hz))
        resampled_anchors = np.round(anchors * ratio).astype(np.int64).clip(0, len(first_lead) - 1)
        cuts = self.segmenter.cut(first_lead, self.rate_hz, resampled_anchors)
        others = [self.segmenter.cut_spans(lead, self.rate_hz, cuts.span) for lead in other_leads]
        signal = np.concatenate([cuts.signal, *others], axis=1) if others else cuts.signal
        span_from_anchor = (cuts.span - resampled_anchors[:, None]) / ratio
        return Cuts(
            signal=signal.astype(np.float32, copy=False),
            aux=cuts.aux.astype(np.float32, copy=False),
            span=anchors[:, None] + np.round(span_from_anchor).astype(np.int64),
        )

    def segment(self, record: Record) -> RecordSegments:
        """Cut a segment for every annotation that lies in the record and where all its leads are readable."""
        samples = len(record.signal_mv)
        annotated = self.segmenter.anchors(record)
        annotated = annotated.select(annotated.label != UNLABELLED)
        is_inside = (annotated.sample >= 0) & (annotated.sample < samples)
        anchors = annotated.select(is_inside)
        anchors = replace(anchors, confirmed=record.is_confirmed_at(anchors.sample, self.segmenter.kind))
        leads = (record, *record.other_leads)
        signal_mv = np.stack([lead.signal_mv for lead in leads]) if record.other_leads else record.signal_mv
        cuts = self.cut(signal_mv, record.rate_hz, anchors.sample)

        start, stop = cuts.span.T
        is_readable = np.ones(len(anchors), bool)
        for lead in leads:
            is_readable &= ~overlaps(start, stop, unreadable_spans(lead.signal_mv, record.rate_hz))
        is_padded = (start < 0) | (stop > samples)

        left_out = LeftOut(record)
        left_out.add(OUTSIDE_THE_RECORD, annotated.select(~is_inside))
        left_out.add("unreadable", anchors.select(~is_readable))
        if self.segmenter.kind == "beat":
            left_out.add_count("not detected", len(record.beats) - len(annotated))
        else:
            left_out.add_rhythms_without(annotated.sample)
        return RecordSegments(
            cuts=cuts.select(is_readable),
            anchors=anchors.select(is_readable),
            lead=" + ".join(lead.lead for lead in leads),
            rate_hz=record.rate_hz,
            padded=int((is_padded & is_readable).sum()),
            dropped=dict(left_out.counts),
            examples=dict(left_out.examples),
            notes=record.notes,
        )

    def _clean_block(self, signal_mv: np.ndarray, rate_hz: float) -> np.ndarray:
        signal = resample(bridge_gaps(signal_mv), rate_hz, self.rate_hz)
        for step in self.steps:
            signal = step(signal, self.rate_hz)
        return signal


def _samples_on_both_grids(seconds: float, rate_hz: float, ratio: Fraction) -> int:
    """Round a time up to a number of samples at `rate_hz` that is still a whole number after resampling by `ratio`."""
    return math.ceil(seconds * rate_hz / ratio.denominator) * ratio.denominator

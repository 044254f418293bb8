"""The first pass over a lead: what the beat detector and the waveform model each say of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ecg_lightning.core.intervals import merged
from ecg_lightning.detection import Detection, Detector
from ecg_lightning.detection.inputs import PreparedLead
from ecg_lightning.prediction.chunks import Chunk, end_stage, map_chunks
from ecg_lightning.prediction.models import BeatDetector, WaveformJudge
from ecg_lightning.prediction.steps import Steps
from ecg_lightning.preprocessing.spikes import without_spikes
from ecg_lightning.records.recording import Recording
from ecg_lightning.waveform.classes import Verdicts, Waveform
from ecg_lightning.waveform.model import WaveformModel

FINEST_VF_MV = 0.1
"""The clinical limit between asystole and fine VF."""

QUIET_SHARE_OF_QRS = 0.25
"""A signal whose range is smaller than this holds no QRS complex of the lead's usual kind."""

_MARGIN_S = 30
_BORDER_SLACK_S = 0.05  # two chunks may place the beat on their border a little apart
_SAME_BEAT_S = 2 * _BORDER_SLACK_S
_SURE_BEAT_CONFIDENCE = 0.8
_FEWEST_SURE_BEATS = 3
_SURE_OF_SMALL_QRS = 0.9
_SMALL_QRS_S = 4


@dataclass(frozen=True)
class Survey:
    """What was seen in one lead, before the two models are weighed against each other.

    Attributes:
        recording: The lead.
        detection: The detector's beats, and the stretches that it could not read.
        lost: The spans, `[spans, 2]`, in which samples are missing or exactly level.
        level: Those of them that are level.
        verdicts: The waveform model's verdict on each of `steps`.
    """

    recording: Recording
    detection: Detection
    lost: np.ndarray
    level: np.ndarray
    verdicts: Verdicts

    @property
    def steps(self) -> Steps:
        """The steps at which the waveform was judged."""
        return Steps(self.recording.rate_hz, self.recording.length)

    def probability(self, *waveforms: Waveform, between: slice = slice(None)) -> np.ndarray:
        """Return the probability of any of these classes at all steps, or at some, as `[steps]`."""
        first, *others = waveforms
        total = self.verdicts.probabilities[between, first].astype(np.float32)
        for waveform in others:
            total += self.verdicts.probabilities[between, waveform]
        return total

    @cached_property
    def qrs_height_mv(self) -> float | None:
        """The median height of the lead's clear beats, or None if it has hardly any."""
        at_beats = self.steps.at(self.detection.peaks)
        is_organised = self.probability(Waveform.ORGANISED)[at_beats] > 0.5
        is_sure = is_organised & (self.detection.confidence > _SURE_BEAT_CONFIDENCE)
        if is_sure.sum() < _FEWEST_SURE_BEATS:
            return None
        return float(np.median(self.verdicts.swing_mv[at_beats[is_sure]]))

    def is_smaller_than(self, share_of_qrs: float) -> np.ndarray:
        """Tell for each step whether the signal's range is under that share of the lead's QRS height."""
        return self.verdicts.swing_mv < share_of_qrs * (self.qrs_height_mv or 0)

    def shows_qrs(self) -> np.ndarray:
        """Tell for each step whether the waveform model sees QRS complexes around it.

        It scales a lasting quiet line up, and the ripples then look a little like beats. So there it must be sure.
        """
        of_qrs = self.probability(Waveform.ORGANISED, Waveform.VT)
        stays_quiet = self.steps.lasting(self.is_smaller_than(QUIET_SHARE_OF_QRS), _SMALL_QRS_S)
        is_doubtful = stays_quiet & (self.steps.smoothed(of_qrs, _SMALL_QRS_S) < _SURE_OF_SMALL_QRS)
        return (of_qrs > 0.5) & ~is_doubtful


def survey_lead(recording: Recording, detector: BeatDetector, judge: WaveformJudge) -> Survey:
    """Run both models over a lead, chunk by chunk."""
    steps = Steps(recording.rate_hz, recording.length)
    # Ten days have millions of steps, so the chunks write their verdicts in place, and in few bits.
    verdicts = Verdicts(np.empty((len(steps), len(Waveform)), np.float16), np.empty(len(steps), np.float32))

    def survey_chunk(chunk: Chunk) -> Survey:
        lead = PreparedLead.of(chunk.signal, chunk.rate_hz)
        middles = steps.middles_between(chunk.start, chunk.stop)
        judged = _judge_chunk(judge, chunk, lead, middles - chunk.signal_start)
        verdicts.probabilities[steps.at(middles)] = judged.probabilities
        verdicts.swing_mv[steps.at(middles)] = judged.swing_mv
        level = lead.lost[np.isfinite(chunk.signal[lead.lost[:, 0]])]
        detection = _detect_in_chunk(detector, chunk, lead)
        return Survey(recording, detection, _inside(chunk, lead.lost), _inside(chunk, level), verdicts)

    parts = map_chunks(survey_chunk, recording, _MARGIN_S, "Finding beats")
    detection = _joined([part.detection for part in parts], recording.rate_hz)
    lost = merged(np.vstack([part.lost for part in parts]))
    level = merged(np.vstack([part.level for part in parts]))
    del parts
    end_stage(recording)
    return Survey(recording, detection, lost, level, verdicts)


def _judge_chunk(judge: WaveformJudge, chunk: Chunk, lead: PreparedLead, moments: np.ndarray) -> Verdicts:
    if type(judge) is WaveformModel:  # a subclass may do more in its call
        return judge.judge(lead, moments)
    return judge(chunk.signal, chunk.rate_hz, moments)


def _detect_in_chunk(detector: BeatDetector, chunk: Chunk, lead: PreparedLead) -> Detection:
    """Detect in one chunk, and drop what lies in its margins. Positions count from the recording's start."""
    mended = without_spikes(chunk.signal)
    if mended is chunk.signal and type(detector) is Detector:  # a subclass may do more in its call
        found = detector.detect(lead)
    else:
        found = detector(mended, chunk.rate_hz)
    peaks = found.peaks + chunk.signal_start
    # Both neighbours keep a beat on their border, so that it cannot fall between them.
    slack = _BORDER_SLACK_S * chunk.rate_hz
    is_inside = (peaks >= chunk.start - slack) & (peaks < chunk.stop + slack)
    return Detection(peaks[is_inside], found.confidence[is_inside], _inside(chunk, found.unreadable))


def _inside(chunk: Chunk, spans: np.ndarray) -> np.ndarray:
    """Count spans of a chunk's signal from the recording's start, and cut off what lies in the margins."""
    clipped = (spans + chunk.signal_start).clip(chunk.start, chunk.stop)
    starts, stops = clipped.T
    return clipped[stops > starts]


def _joined(parts: list[Detection], rate_hz: float) -> Detection:
    """Join the chunks' detections. A beat that two of them report counts once."""
    peaks = np.concatenate([part.peaks for part in parts])
    confidence = np.concatenate([part.confidence for part in parts])
    is_new = np.diff(peaks, prepend=-np.inf) > _SAME_BEAT_S * rate_hz
    return Detection(peaks[is_new], confidence[is_new], merged(np.vstack([part.unreadable for part in parts])))

"""The second stage: asking the models about every beat and every rhythm window."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ecg_lightning.core.intervals import covered
from ecg_lightning.detection import Detection, RhythmContext
from ecg_lightning.prediction.chunks import Chunk, end_stage, map_chunks
from ecg_lightning.prediction.inputs import ModelInput
from ecg_lightning.prediction.labels import Beats
from ecg_lightning.prediction.models import Model
from ecg_lightning.preprocessing.features.templates import measuring_beats_once
from ecg_lightning.preprocessing.filters import rate_ratio
from ecg_lightning.preprocessing.spikes import without_spikes
from ecg_lightning.records.recording import Recording

_MARGIN_S = 120  # a beat is judged beside the beats around it
_STEPS_PER_WINDOW = 4
_MOST_UNREADABLE_SHARE = 0.25


@dataclass(frozen=True)
class Windows:
    """The overlapping windows that the rhythm model judges.

    Attributes:
        starts: The first sample of each, `[windows]`, in order.
        size: The number of samples in each.
    """

    starts: np.ndarray
    size: int


@dataclass(frozen=True)
class Probabilities:
    """What the two models say.

    Attributes:
        of_beats: The beat model's probabilities, `[beats, classes]`.
        of_windows: The rhythm model's probabilities, `[windows, classes]`.
    """

    of_beats: np.ndarray
    of_windows: np.ndarray


def readable_windows(length: int, size: int, unreadable: np.ndarray) -> Windows:
    """Lay overlapping windows over a recording, and keep those that are mostly readable.

    If there is no such window, those with the most to read are kept. A wholly unreadable one never is.

    Args:
        length: The recording's number of samples.
        size: The number of samples in a window. A shorter recording is one window.
        unreadable: The start and stop of each unreadable stretch, `[stretches, 2]`, in samples.
    """
    size = min(size, length)
    step = max(1, size // _STEPS_PER_WINDOW)
    last_start = length - size
    starts = np.append(np.arange(0, last_start, step), last_start)
    unreadable_share = covered(starts, starts + size, unreadable) / size
    allowed_share = max(_MOST_UNREADABLE_SHARE, unreadable_share.min())
    is_kept = (unreadable_share <= allowed_share) & (unreadable_share < 1)
    return Windows(starts[is_kept], size)


def classify(
    recording: Recording,
    found: Detection,
    windows: Windows,
    models: Mapping[str, Model],
    inputs: Mapping[str, ModelInput],
) -> Probabilities:
    """Classify the beats that were found and the windows, in one pass over the recording.

    The models, and the leads that each reads, stand under `beat` and `rhythm`.
    """
    beat_model, rhythm_model = models["beat"], models["rhythm"]
    can_share_cleaning = _cleaning(beat_model) == _cleaning(rhythm_model)

    @measuring_beats_once()
    def classify_chunk(chunk: Chunk) -> Probabilities:
        cleaned = _cleaned(beat_model, inputs["beat"], chunk)
        of_beats = _classify_beats(beat_model, chunk, cleaned, found)
        if not can_share_cleaning:
            cleaned = _cleaned(rhythm_model, inputs["rhythm"], chunk)
        of_windows = _classify_windows(rhythm_model, chunk, cleaned, found, windows)
        return Probabilities(of_beats, of_windows)

    margin_s = max(_MARGIN_S, windows.size / recording.rate_hz)
    parts = map_chunks(classify_chunk, recording, margin_s, "Labelling")
    of_beats = np.concatenate([part.of_beats for part in parts])
    of_windows = np.concatenate([part.of_windows for part in parts])
    del parts
    end_stage(recording)
    return Probabilities(of_beats, of_windows)


def label_beats(peaks: np.ndarray, probabilities: np.ndarray, classes: Sequence[str]) -> Beats:
    """Give each of `[beats]` peaks the likeliest class of its `[beats, classes]` probabilities."""
    label = np.array(classes)[probabilities.argmax(axis=1)]
    confidence = probabilities.max(axis=1).clip(0, 1)
    return Beats(peaks, label, confidence)


def _cleaning(model: Model) -> tuple[object, ...]:
    pipeline = model.pipeline
    return pipeline.rate_hz, pipeline.steps, pipeline.channels, model.provenance.holter_conventions


def _cleaned(model: Model, model_input: ModelInput, chunk: Chunk) -> np.ndarray:
    """A user's model gets the signal as in its training, with any spikes."""
    signal = model_input.signal_of(chunk)
    if model.provenance.holter_conventions:
        signal = without_spikes(signal)
    return model.pipeline.clean(signal, chunk.rate_hz)


def _classify_beats(model: Model, chunk: Chunk, cleaned: np.ndarray, found: Detection) -> np.ndarray:
    """Classify a chunk's beats. Those in its margins are cut too, but only as context."""
    peaks = found.part(chunk.signal_start, chunk.signal_stop).peaks
    first, stop = (peaks + chunk.signal_start).searchsorted([chunk.start, chunk.stop])
    if first == stop:
        return _no_probabilities(model)
    cuts = model.pipeline.cut_cleaned(cleaned, chunk.rate_hz, peaks)
    return model.probabilities(cuts.signal[first:stop], cuts.aux[first:stop])


def _classify_windows(
    model: Model, chunk: Chunk, cleaned: np.ndarray, found: Detection, windows: Windows
) -> np.ndarray:
    """Classify the windows that start in a chunk."""
    first, stop = windows.starts.searchsorted([chunk.start, chunk.stop])
    if first == stop:
        return _no_probabilities(model)
    anchors = windows.starts[first:stop] - chunk.signal_start
    pipeline = model.pipeline
    if isinstance(pipeline.segmenter, RhythmContext):
        # Left to itself, this segmenter would find the beats a second time.
        to_model_rate = float(rate_ratio(chunk.rate_hz, pipeline.rate_hz))
        resampled_anchors = np.round(anchors * to_model_rate).astype(np.int64)
        resampled_beats = found.part(chunk.signal_start, chunk.signal_stop, to_model_rate)
        cuts = pipeline.segmenter.cut_detected(cleaned, pipeline.rate_hz, resampled_anchors, resampled_beats)
    else:
        cuts = pipeline.cut_cleaned(cleaned, chunk.rate_hz, anchors)
    return model.probabilities(cuts.signal, cuts.aux)


def _no_probabilities(model: Model) -> np.ndarray:
    return np.empty((0, len(model.classes)), np.float32)

"""A few numbers for each beat, which lie close together for beats that look alike and come alike."""

from dataclasses import dataclass

import numpy as np

from ecg_lightning.prediction.chunks import Chunk, map_chunks
from ecg_lightning.prediction.inputs import ModelInput
from ecg_lightning.prediction.models import Model
from ecg_lightning.records.recording import Recording
from ecg_lightning.review.beat_shapes import measure_shapes, unit_rows

DESCRIPTOR_SIZE = 24
"""The numbers for each beat. A million beats then take 48 MB."""

_MARGIN_S = 120  # a beat is described beside the beats around it
_MOST_FEATURES = 256  # the time for finding the main axes grows with the cube of this


@dataclass(frozen=True)
class _Reduced:
    """The measures of a chunk's beats, along the axes on which they vary most in that chunk.

    Attributes:
        mean: `[measures]`.
        axes: `[DESCRIPTOR_SIZE, measures]`.
        scores: `[beats, DESCRIPTOR_SIZE]`.
    """

    mean: np.ndarray
    axes: np.ndarray
    scores: np.ndarray

    def measures(self) -> np.ndarray:
        """Return nearly what was reduced, `[beats, measures]`."""
        return self.mean + self.scores.astype(np.float32) @ self.axes


def describe_beats(recording: Recording, peaks: np.ndarray, model: Model) -> np.ndarray:
    """Describe each beat by what the model sees in it and by its shape, in one pass over the recording.

    The model's features tell S from N, by timing and P waves. The shapes tell V beats apart where the model fails to.

    Args:
        recording: The recording. Its second lead is read too, if it offers one.
        peaks: The beats' positions, `[beats]`, in order of time. Those of VT may be among them.
        model: The beat model.

    Returns:
        The descriptors, `[beats, DESCRIPTOR_SIZE]`, as float16.
    """
    if not len(peaks):
        return np.empty((0, DESCRIPTOR_SIZE), np.float16)
    second = recording.open_second_lead() if recording.open_second_lead else None
    second_lead = ModelInput(second, channels=None) if second else None
    model_input = ModelInput(recording, model.pipeline.channels)
    reads_any_lead = model.provenance.holter_conventions

    def describe_chunk(chunk: Chunk) -> _Reduced | None:
        first, stop = peaks.searchsorted([chunk.signal_start, chunk.signal_stop])
        nearby = peaks[first:stop] - chunk.signal_start
        is_own = (peaks[first:stop] >= chunk.start) & (peaks[first:stop] < chunk.stop)
        if not is_own.any():
            return None
        leads = [chunk.signal]
        if second_lead:
            leads.append(second_lead.read(chunk.signal_start, chunk.signal_stop))
        shown = leads if reads_any_lead else [model_input.signal_of(chunk)]
        features = [_features(model, signal, chunk.rate_hz, nearby, is_own) for signal in shown]
        shapes = measure_shapes(leads, chunk.rate_hz, nearby[is_own])
        return _reduced(np.hstack([unit_rows(np.hstack(features)), shapes]))

    chunks = map_chunks(describe_chunk, recording, _MARGIN_S, "Comparing beats")
    return _on_common_axes([chunk for chunk in chunks if chunk])


def _features(model: Model, signal: np.ndarray, rate_hz: float, peaks: np.ndarray, is_own: np.ndarray) -> np.ndarray:
    """Return the model's features of some beats, in rows of length 1. The other beats are only context."""
    cuts = model.pipeline.cut(signal, rate_hz, peaks)
    features = model.features(cuts.signal[is_own], cuts.aux[is_own])
    features = features.reshape(len(features), -1)
    damped = np.sign(features) * np.sqrt(np.abs(features))  # or the few that say "surely N" would drown the rest
    if damped.shape[1] > _MOST_FEATURES:
        # A random projection keeps distances nearly as they are, and is the same in every chunk.
        damped = damped @ np.random.default_rng(0).standard_normal((damped.shape[1], _MOST_FEATURES), np.float32)
    return unit_rows(damped)


def _reduced(measures: np.ndarray) -> _Reduced:
    mean = measures.mean(axis=0)
    centred = measures - mean
    axes = _main_axes(centred.T @ centred)
    return _Reduced(mean, axes, (centred @ axes.T).astype(np.float16))


def _on_common_axes(chunks: list[_Reduced]) -> np.ndarray:
    """Turn every chunk onto the axes on which the whole recording varies most."""
    mean = np.average([chunk.mean for chunk in chunks], axis=0, weights=[len(chunk.scores) for chunk in chunks])
    scatter = np.zeros((len(mean), len(mean)))
    for chunk in chunks:
        centred = chunk.measures() - mean
        scatter += centred.T @ centred
    axes = _main_axes(scatter)
    return np.concatenate([((chunk.measures() - mean) @ axes.T).astype(np.float16) for chunk in chunks])


def _main_axes(scatter: np.ndarray) -> np.ndarray:
    """Return the principal axes, `[DESCRIPTOR_SIZE, measures]`."""
    _, vectors = np.linalg.eigh(scatter)  # in rising order of variance
    return vectors.T[::-1][:DESCRIPTOR_SIZE].astype(np.float32)

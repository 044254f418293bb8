"""A few numbers for each beat, which lie close together for beats that look alike and come alike."""

from dataclasses import dataclass

import numpy as np

from ecg_lightning.prediction.chunks import Chunk, map_chunks
from ecg_lightning.prediction.inputs import ModelInput
from ecg_lightning.prediction.models import Model
from ecg_lightning.records.recording import Recording

DESCRIPTOR_SIZE = 24
"""The numbers for each beat. A million beats then take 48 MB."""

_MARGIN_S = 120  # a beat is described beside the beats around it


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
    """Describe each beat, in one pass over the recording.

    Args:
        recording: The recording.
        peaks: The beats' positions, `[beats]`, in order of time.
        model: The beat model.

    Returns:
        The descriptors, `[beats, DESCRIPTOR_SIZE]`, as float16.
    """
    if not len(peaks):
        return np.empty((0, DESCRIPTOR_SIZE), np.float16)
    model_input = ModelInput(recording, model.pipeline.channels)

    def describe_chunk(chunk: Chunk) -> _Reduced | None:
        nearby = peaks[slice(*peaks.searchsorted([chunk.signal_start, chunk.signal_stop]))]
        own = slice(*nearby.searchsorted([chunk.start, chunk.stop]))
        if own.start == own.stop:
            return None
        cuts = model.pipeline.cut(model_input.signal_of(chunk), chunk.rate_hz, nearby - chunk.signal_start)
        return _reduced(model.features(cuts.signal[own], cuts.aux[own]))

    chunks = map_chunks(describe_chunk, recording, _MARGIN_S, "Comparing beats")
    return _on_common_axes([chunk for chunk in chunks if chunk])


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
    """Return the principal axes, `[DESCRIPTOR_SIZE, measures]`. With fewer measures, the last are zero."""
    _, vectors = np.linalg.eigh(scatter)
    axes = vectors.T[::-1][:DESCRIPTOR_SIZE]
    return np.pad(axes, ((0, DESCRIPTOR_SIZE - len(axes)), (0, 0))).astype(np.float32)

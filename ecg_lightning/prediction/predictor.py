"""Detecting and classifying, half an hour at a time, so that memory does not grow with the recording."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ecg_lightning.core.errors import require
from ecg_lightning.core.progress import progress
from ecg_lightning.detection import Detection, Detector
from ecg_lightning.inference import TrainedModel, load_model
from ecg_lightning.prediction.conventions import cannot_be_ectopic
from ecg_lightning.prediction.labels import UNREADABLE, Beats, Episode, Labels
from ecg_lightning.preprocessing.filters import rate_ratio
from ecg_lightning.preprocessing.gaps import covered, merged, overlaps
from ecg_lightning.records.recording import ReadOptions, Recording, from_array

CHUNK_S = 1800
_DETECTION_MARGIN_S, _CONTEXT_S = 30, 120
_WINDOWS_PER_LENGTH = 4
_SHORTEST_ISLAND_S = 3
_LONGEST_SILENCE_S = 60


class Predictor:
    """Labels recordings with a beat model and a rhythm model. The bundled one stands in for either that is missing."""

    def __init__(self, checkpoints: Sequence[str | Path | TrainedModel] = (), trust: bool = False) -> None:
        self.models: dict[str, TrainedModel] = {}
        self.names = {"beat": "bundled", "rhythm": "bundled"}
        for checkpoint in checkpoints:
            model = checkpoint if isinstance(checkpoint, TrainedModel) else load_model(checkpoint, trust)
            kind = model.pipeline.segmenter.kind
            require(
                kind not in self.models, f"Two of the checkpoints are {kind} models. Give at most one of each kind."
            )
            self.models[kind] = model
            self.names[kind] = "given" if model is checkpoint else str(checkpoint)
        for missing in self.names.keys() - self.models.keys():
            self.models[missing] = load_model(f"{missing}s")
        self._detector = Detector.load()

    def __call__(self, recording: Recording) -> Labels:
        found = self._detect(recording)
        rate_hz, beat_model, rhythm_model = recording.rate_hz, self.models["beat"], self.models["rhythm"]
        window = min(recording.length, round(rhythm_model.pipeline.segmenter.overlap_s * rate_hz))
        starts = _window_starts(recording.length, window, found)
        of_beats, of_windows = np.zeros((len(found.peaks), len(beat_model.classes)), np.float32), []
        for first, start, stop, last in _chunks(recording, max(_CONTEXT_S, window / rate_hz), "Labelling"):
            signal = recording.read(first, last)
            near, own = slice(*found.peaks.searchsorted([first, last])), slice(*found.peaks.searchsorted([start, stop]))
            if own.stop > own.start:
                cuts = beat_model.pipeline.cut(signal, rate_hz, found.peaks[near] - first)
                of_beats[own] = beat_model.probabilities(
                    cuts.signal, cuts.aux, np.arange(own.start, own.stop) - near.start
                )
            if len(anchors := starts[slice(*starts.searchsorted([start, stop]))]):
                cuts = rhythm_model.pipeline.cut(signal, rate_hz, anchors - first)
                of_windows.append(rhythm_model.probabilities(cuts.signal, cuts.aux))
        probability = np.concatenate([np.empty((0, len(rhythm_model.classes))), *of_windows])
        rhythms = _episodes(starts, window, probability, rhythm_model.classes, found.unreadable, recording)
        if self.names["beat"] == "bundled":  # a user's own model keeps its verdicts
            n, s = map(beat_model.classes.index, "NS")
            rows = cannot_be_ectopic(of_beats.argmax(axis=1) == s, found.peaks, rate_hz, rhythms)
            of_beats[rows, n], of_beats[rows, s] = of_beats[rows, n] + of_beats[rows, s], 0
        beats = Beats(
            found.peaks, np.array(beat_model.classes)[of_beats.argmax(axis=1)], of_beats.max(axis=1).clip(0, 1)
        )
        return Labels(rate_hz, recording.length, beats, rhythms, found.unreadable)

    def _detect(self, recording: Recording) -> Detection:
        peaks, confidence, unreadable = [], [], []
        for first, start, stop, last in _chunks(recording, _DETECTION_MARGIN_S, "Finding beats"):
            found = self._detector(recording.read(first, last), recording.rate_hz)
            # Both neighbours report a beat on their border, perhaps a sample apart; the repeat goes below.
            slack = 0.05 * recording.rate_hz
            own = (found.peaks + first >= start - slack) & (found.peaks + first < stop + slack)
            peaks.append(found.peaks[own] + first)
            confidence.append(found.confidence[own])
            unreadable.append((found.unreadable + first).clip(start, stop))
        every, spans = np.concatenate(peaks), np.vstack(unreadable)
        # A minute without any beat is a lost signal far more often than a pause.
        edges = np.concatenate([[0], every + 1, [recording.length]])
        silences = np.column_stack([edges[:-1], edges[1:] - (np.arange(len(every) + 1) < len(every))])
        silences = silences[(np.diff(silences)[:, 0] > _LONGEST_SILENCE_S * recording.rate_hz) | (len(every) == 0)]
        spans = merged(np.vstack([spans[spans[:, 1] > spans[:, 0]], silences]))
        long = np.diff(spans)[:, 0] > _SHORTEST_ISLAND_S * recording.rate_hz
        spans = merged(np.vstack([spans, merged(spans[long], gap=round(_SHORTEST_ISLAND_S * recording.rate_hz))]))
        kept = (np.diff(every, prepend=-recording.length) > 0.1 * recording.rate_hz) & ~overlaps(
            every, every + 1, spans
        )
        return Detection(every[kept], np.concatenate(confidence)[kept], spans)


def predict(
    signal: np.ndarray,
    rate_hz: float,
    checkpoints: Sequence[str | Path] = (),
    unit: str | None = None,
    trust: bool = False,
) -> Labels:
    """Label one lead. NaN marks a missing sample. For many signals, make one `Predictor` and call it on each."""
    return Predictor(checkpoints, trust)(from_array(np.asarray(signal), ReadOptions(rate_hz, unit=unit)))


def _chunks(recording: Recording, margin_s: float, title: str) -> Iterator[tuple[int, int, int, int]]:
    """Each chunk's start and stop, between those of its margins."""
    grid = rate_ratio(recording.rate_hz, 100).denominator * 8  # keeps the detector's strides in step over chunks
    size, margin = (int(np.ceil(seconds * recording.rate_hz / grid)) * grid for seconds in (CHUNK_S, margin_s))
    for start in progress(range(0, recording.length, size), title, "half hour"):
        stop = min(start + size, recording.length)
        yield max(0, start - margin), start, stop, min(stop + margin, recording.length)


def _window_starts(length: int, window: int, found: Detection) -> np.ndarray:
    """Overlapping windows that are mostly readable or, if there is none, those with the most to read."""
    starts = np.unique([*range(0, length - window, max(1, window // _WINDOWS_PER_LENGTH)), length - window])
    lost = covered(starts, starts + window, found.unreadable) / window
    return starts[(lost <= max(0.25, lost.min())) & (lost < 1)]


def _episodes(
    starts: np.ndarray,
    window: int,
    probability: np.ndarray,
    classes: Sequence[str],
    unreadable: np.ndarray,
    recording: Recording,
) -> list[Episode]:
    """Each moment takes the verdict of the windows over it, the nearer ones counting more, or of the nearest one."""
    step = max(1, window // (2 * _WINDOWS_PER_LENGTH))
    edges = np.unique([*range(0, recording.length, step), *unreadable.ravel(), recording.length])
    middle, lost = (edges[:-1] + edges[1:]) / 2, overlaps(edges[:-1], edges[1:], unreadable)
    verdict, confidence = np.full(len(middle), -1), np.ones(len(middle))
    if len(starts):
        centres = starts + window / 2
        near = (centres.searchsorted(middle)[:, None] + np.arange(-2, 2)).clip(0, len(starts) - 1)
        distance = np.abs(centres[near] - middle[:, None]) / window
        weights = np.exp(-4 * (distance - distance.min(axis=1, keepdims=True)))
        mixed = np.einsum("mw,mwc->mc", weights / weights.sum(axis=1, keepdims=True), probability[near])
        verdict, confidence = np.where(lost, -1, mixed.argmax(axis=1)), np.where(lost, 1, mixed.max(axis=1))
    firsts = np.flatnonzero(np.diff(verdict, prepend=-2))
    bounds = edges[[*firsts, -1]]
    mean = np.add.reduceat(confidence * np.diff(edges), firsts) / np.diff(bounds)
    names, bounds_s = [*classes, UNREADABLE], (bounds / recording.rate_hz).tolist()
    return [
        Episode(bounds_s[n], bounds_s[n + 1], names[verdict[first]], float(mean[n])) for n, first in enumerate(firsts)
    ]

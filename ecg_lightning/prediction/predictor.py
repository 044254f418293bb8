"""Running the stages that lead from a recording to its beats and rhythms."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from ecg_lightning.core.errors import require, require_positive
from ecg_lightning.core.intervals import merged
from ecg_lightning.core.shipped import MODELS
from ecg_lightning.core.threads import limited_threads
from ecg_lightning.detection import Detection, Detector
from ecg_lightning.detection.detector import NEWEST as NEWEST_DETECTOR
from ecg_lightning.prediction.chunks import end_stage
from ecg_lightning.prediction.conventions import without_doubtful_af
from ecg_lightning.prediction.inputs import ModelInput
from ecg_lightning.prediction.labelling import Windows, classify, label_beats, readable_windows
from ecg_lightning.prediction.labels import Beats, Episode, Labels, spans_of
from ecg_lightning.prediction.loading import BundledModel, open_model
from ecg_lightning.prediction.models import BeatDetector, Model, WaveformJudge
from ecg_lightning.prediction.reading import Reading, weigh_surveys
from ecg_lightning.prediction.revision import revised
from ecg_lightning.prediction.rhythms import find_episodes, overlaid
from ecg_lightning.prediction.second_lead import classify_in_both_leads
from ecg_lightning.prediction.survey import survey_lead
from ecg_lightning.prediction.v_runs import with_vt_from_runs
from ecg_lightning.records.recording import ReadOptions, Recording, from_array
from ecg_lightning.waveform.model import WaveformModel

_BUNDLED_MODELS = {"beat": "beats", "rhythm": "rhythms"}


class Predictor:
    """Labels recordings with a beat model and a rhythm model. Call it on a `Recording`.

    Args:
        checkpoints: At most one model of each kind, as a loaded model, or as the path of a checkpoint or of an
            exported `.onnx` file. The bundled model stands in for a kind that is not given.
        trust: Whether a checkpoint may name classes from outside this package, which are then imported.
        detector: A beat detector to use in place of the bundled one.
        waveform: A waveform model to use in place of the bundled one, which looks for VT, VF and asystole.
        threads: The most cores to use for one recording. It never uses more than `OMP_NUM_THREADS`, or than the
            process may run on.

    Attributes:
        models: The two models, under `beat` and `rhythm`.
        names: Where each came from, under the same keys: its path, `bundled`, or `given` for a loaded model.
    """

    def __init__(
        self,
        checkpoints: Sequence[str | Path | Model] = (),
        trust: bool = False,
        detector: BeatDetector | None = None,
        waveform: WaveformJudge | None = None,
        threads: int | None = None,
    ) -> None:
        require_positive(threads=threads)
        self.threads = threads
        self.models: dict[str, Model] = {}
        self.names = dict.fromkeys(_BUNDLED_MODELS, "bundled")
        for checkpoint in checkpoints:
            if isinstance(checkpoint, str | PathLike):
                self._add(open_model(checkpoint, trust), name=str(checkpoint))
            else:
                self._add(checkpoint, name="given")
        for kind, bundled in _BUNDLED_MODELS.items():
            if kind not in self.models:
                self.models[kind] = BundledModel(bundled)
        self._detector = detector or Detector.load(MODELS / NEWEST_DETECTOR)
        self._waveform = waveform or WaveformModel.load()

    def __call__(self, recording: Recording) -> Labels:
        """Find and label the beats and rhythms of a recording, with its second lead if it offers one."""
        with limited_threads(self.threads):
            labels = self._label(recording)
        end_stage(recording)
        return labels

    def inputs(self, recording: Recording) -> dict[str, ModelInput]:
        """Open the leads that each model reads, or raise an `EcgError` that names one which the file lacks."""
        return {kind: ModelInput(recording, model.pipeline.channels) for kind, model in self.models.items()}

    def _label(self, recording: Recording) -> Labels:
        inputs = self.inputs(recording)
        second = recording.open_second_lead() if recording.open_second_lead else None
        leads = [recording, second] if second else [recording]
        # A user's model knows the lead that it was trained on, and would misjudge another.
        reads_any_lead = all(model.provenance.holter_conventions for model in self.models.values())
        reading = weigh_surveys(
            [survey_lead(lead, self._detector, self._waveform) for lead in leads],
            can_cover=reads_any_lead,
            gaps=[model_input.gaps() for model_input in inputs.values()],
        )
        end_stage(recording)

        rate_hz = recording.rate_hz
        not_for_models = merged(np.vstack([reading.found.unreadable, spans_of(reading.episodes, rate_hz)]))
        window_size = round(self.models["rhythm"].pipeline.duration_s * rate_hz)
        windows = readable_windows(recording.length, window_size, not_for_models)
        # The beats of VT are kept from the beat model, or a long VT would become its dominant beat.
        found = replace(reading.found, unreadable=not_for_models)
        if len(leads) > 1 and reads_any_lead:
            probabilities = classify_in_both_leads(leads, reading.by_lead, found, windows, self.models)
        else:
            probabilities = classify(recording, found, windows, self.models, inputs)

        episodes = self._episodes(recording, not_for_models, windows, probabilities.of_windows)
        end_stage(recording)
        # The beats get their labels after the rhythms, which can overrule an S.
        beats = self._beats(leads, reading, found, probabilities.of_beats, episodes)
        episodes = with_vt_from_runs(overlaid(episodes, reading.episodes), beats, rate_hz)
        return Labels(
            rate_hz=rate_hz,
            length=recording.length,
            beats=beats,
            rhythms=episodes,
            unreadable=reading.found.unreadable,
            second_lead=second.lead if second else None,
            in_second_lead=reading.in_second_lead,
            flat_lines=reading.flat_lines,
        )

    def _episodes(
        self, recording: Recording, unreadable: np.ndarray, windows: Windows, probabilities: np.ndarray
    ) -> list[Episode]:
        model = self.models["rhythm"]
        episodes = find_episodes(recording, unreadable, windows, probabilities, model.classes)
        return without_doubtful_af(episodes) if model.provenance.holter_conventions else episodes

    def _beats(
        self,
        leads: list[Recording],
        reading: Reading,
        found: Detection,
        probabilities: np.ndarray,
        episodes: list[Episode],
    ) -> Beats:
        model = self.models["beat"]
        if model.provenance.holter_conventions:
            probabilities = revised(probabilities, model, leads, reading.in_second_lead, found, episodes)
        return label_beats(found.peaks, probabilities, model.classes).adding(reading.vt_beats)

    def _add(self, model: Model, name: str) -> None:
        kind = model.pipeline.segmenter.kind
        require(kind not in self.models, f"Two of the checkpoints are {kind} models. Give at most one of each kind.")
        self.models[kind] = model
        self.names[kind] = name


def predict(
    signal: np.ndarray,
    rate_hz: float,
    checkpoints: Sequence[str | Path] = (),
    unit: str | None = None,
    trust: bool = False,
) -> Labels:
    """Label one lead. For many signals, make one `Predictor` and call it on each, so that the models load once.

    Args:
        signal: The lead, `[samples]`. NaN marks a missing sample.
        rate_hz: Its sampling rate.
        checkpoints: A beat model, a rhythm model or both, to use in place of the bundled ones.
        unit: V, mV or uV. Without it, the scale is guessed.
        trust: Whether a checkpoint may name classes from outside this package, which are then imported.
    """
    predictor = Predictor(checkpoints, trust)
    recording = from_array(np.asarray(signal), ReadOptions(rate_hz, unit=unit))
    return predictor(recording)

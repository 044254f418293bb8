"""Runs the bundled models and saved runs, and gives what they did. Pinning and testing both use this."""

import contextlib
from collections import Counter
from unittest import mock

import numpy as np

from ecg_lightning.detection import Detector
from ecg_lightning.inference import load_model
from ecg_lightning.prediction import Predictor
from ecg_lightning.records import ReadOptions
from ecg_lightning.records.recording import from_array
from ecg_lightning.records.simulator import simulate
from ecg_lightning.tasks import Classifier, GANTask

RATE_HZ = 360
_SEGMENTS_KEPT = {"beats": 12, "rhythms": 2}  # whose whole input and features are stored


def bundled_outputs(release):
    """Arrays by name: a simulated record, and what the detector and the bundled models of a release make of it.

    When a bundled checkpoint is replaced, the released file moves to the folder of its release.
    """
    record = simulate(3, 120, RATE_HZ, rhythms=["N", "B", "AFIB"])
    outputs = {
        "simulator.signal_mv": record.signal_mv[::10],
        "simulator.beat_samples": record.beats.sample,
        "simulator.beat_labels": record.beats.label,
    }
    window_starts = np.array([0, 45, 85]) * RATE_HZ
    outputs |= _model_outputs(release, "beats", record.signal_mv, record.beats.sample)
    outputs |= _model_outputs(release, "rhythms", record.signal_mv, window_starts)

    with_gap = record.signal_mv.copy()
    with_gap[20 * RATE_HZ : 25 * RATE_HZ] = np.nan
    detection = Detector.load()(with_gap, RATE_HZ)
    models = [_released_file(release, name) for name in _SEGMENTS_KEPT]
    labels = Predictor(models, detector=Detector.load())(from_array(with_gap, ReadOptions(RATE_HZ, unit="mV")))
    return outputs | {
        "detector.peak_samples": detection.peaks,
        "detector.confidence": detection.confidence,
        "detector.unreadable_samples": detection.unreadable,
        "predict.beat_samples": labels.beats.sample,
        "predict.beat_labels": labels.beats.label,
        "predict.rhythm_labels": np.array([episode.label for episode in labels.rhythms]),
        "predict.rhythm_end_samples": np.array([round(episode.end_s * RATE_HZ) for episode in labels.rhythms]),
    }


def _released_file(release, name):
    replaced = release / f"{name}.ckpt"
    return replaced if replaced.exists() else name


def _model_outputs(release, name, signal_mv, anchors):
    model = load_model(_released_file(release, name))
    cuts = model.pipeline.cut(signal_mv, RATE_HZ, anchors)
    kept = np.linspace(0, len(anchors) - 1, _SEGMENTS_KEPT[name]).astype(int)
    return {
        f"{name}.classes": np.array(model.classes),
        f"{name}.signal": cuts.signal[kept],
        f"{name}.aux": cuts.aux,
        f"{name}.features": model.features(cuts.signal, cuts.aux, kept),
        f"{name}.probabilities": model.probabilities(cuts.signal, cuts.aux),
    }


def probabilities_of(checkpoint):
    """What a beat model gives for the first beats of a simulated record."""
    record = simulate(3, 10, RATE_HZ)
    model = load_model(checkpoint)
    cuts = model.pipeline.cut(record.signal_mv, RATE_HZ, record.beats.sample[1:5])
    return model.probabilities(cuts.signal, cuts.aux).astype(float).round(6).tolist()


@contextlib.contextmanager
def counted_steps(interrupt_at=None):
    """Counts training steps by the name of the task. `interrupt_at` is the (name, step) that gets a Ctrl-C."""
    steps = Counter()

    def counting(task_class):
        training_step = task_class.training_step

        def counted_step(task, batch, batch_idx):
            steps[task_class.__name__] += 1
            if (task_class.__name__, steps[task_class.__name__]) == interrupt_at:
                raise KeyboardInterrupt
            return training_step(task, batch, batch_idx)

        return mock.patch.object(task_class, "training_step", counted_step)

    with counting(Classifier), counting(GANTask):
        yield steps

import pickle
import shutil
from dataclasses import replace

import numpy as np
import pytest
import torch

from ecg_lightning.core.shipped import MODELS
from ecg_lightning.detection import Detector
from ecg_lightning.detection.detector import NEWEST as BUNDLED_DETECTOR
from ecg_lightning.detection.network import load_detector_network
from ecg_lightning.inference import TrainedModel, load_model
from ecg_lightning.prediction import Predictor
from ecg_lightning.records import ReadOptions
from ecg_lightning.records.recording import from_array
from ecg_lightning.records.simulator import simulate
from ecg_lightning.runtime.twins import current_export
from ecg_lightning.waveform.model import BUNDLED as BUNDLED_WAVEFORM
from ecg_lightning.waveform.model import WaveformModel
from ecg_lightning.waveform.network import load_waveform_network

RECORD = simulate(3, 200, 360, rhythms=["N", "B", "AFIB"])
TORCH_FILES = sorted([*MODELS.glob("*.pt"), *MODELS.glob("*.ckpt")])


def recording():
    signal_mv = RECORD.signal_mv.copy()
    signal_mv[7200:9000] = np.nan
    signal_mv[18000:21600] = np.sin(2 * np.pi * 5 * np.arange(3600) / 360)  # like flutter
    return from_array(signal_mv, ReadOptions(360, unit="mV"))


def copy_of(name, folder):
    """Loaded models are shared by path, and these tests change theirs."""
    for path in (MODELS / name, (MODELS / name).with_suffix(".onnx")):
        shutil.copy(path, folder)
    return folder / name


@pytest.mark.parametrize("path", TORCH_FILES, ids=lambda path: path.name)
def test_each_bundled_export_was_made_from_todays_weights(path):
    assert current_export(path), "Run scripts/export_bundled.py."


def test_the_bundled_files_stay_small():
    assert sum(path.stat().st_size for path in MODELS.iterdir()) < 5_000_000


def test_both_engines_give_the_same_labels(tmp_path):
    by_onnxruntime = Predictor(
        detector=Detector.load(copy_of(BUNDLED_DETECTOR, tmp_path)),
        waveform=WaveformModel.load(copy_of(BUNDLED_WAVEFORM, tmp_path)),
    )(recording())
    by_torch = Predictor(
        [load_model("beats"), load_model("rhythms")],
        detector=Detector(load_detector_network(MODELS / BUNDLED_DETECTOR)),
        waveform=WaveformModel(load_waveform_network(MODELS / BUNDLED_WAVEFORM)),
    )(recording())
    assert len(set(by_torch.beats.label)) > 1 and len(by_torch.rhythms) > 3
    np.testing.assert_array_equal(by_onnxruntime.beats.sample, by_torch.beats.sample)
    np.testing.assert_array_equal(by_onnxruntime.beats.label, by_torch.beats.label)
    np.testing.assert_allclose(by_onnxruntime.beats.confidence, by_torch.beats.confidence, atol=1e-3)
    np.testing.assert_array_equal(by_onnxruntime.unreadable, by_torch.unreadable)
    for ours, theirs in zip(by_onnxruntime.rhythms, by_torch.rhythms, strict=True):
        assert (ours.start_s, ours.end_s, ours.label) == (theirs.start_s, theirs.end_s, theirs.label)


def test_both_engines_give_the_same_features():
    exported, trained = Predictor().models["beat"], load_model("beats")
    cuts = trained.pipeline.cut(RECORD.signal_mv, 360, RECORD.beats.sample)
    for rows in (None, np.array([200, 3])):
        expected = trained.features(cuts.signal, cuts.aux, rows)
        np.testing.assert_allclose(exported.features(cuts.signal, cuts.aux, rows), expected, atol=1e-4)


def test_an_export_of_other_weights_is_not_run(tmp_path, caplog):
    path = copy_of(BUNDLED_DETECTOR, tmp_path)
    stored = torch.load(path)
    stored["state_dict"]["verdict.2.bias"] -= 100
    torch.save(stored, path)
    assert len(Detector.load(path)(RECORD.signal_mv, 360).peaks) == 0
    assert "was not made from" in caplog.text


def test_a_change_to_a_loaded_detectors_network_takes_effect(tmp_path):
    detector = Detector.load(copy_of(BUNDLED_DETECTOR, tmp_path))
    assert len(detector(RECORD.signal_mv, 360).peaks) > 100
    detector.network.verdict[2].bias.data -= 100
    assert len(detector(RECORD.signal_mv, 360).peaks) == 0


def test_a_predictors_bundled_model_still_serves_as_a_trained_model():
    model = Predictor().models["beat"]
    cuts = model.pipeline.cut(RECORD.signal_mv, 360, RECORD.beats.sample[:9])
    model.save("copy.ckpt")
    assert model.rosters["train"].records() == load_model("copy.ckpt").rosters["train"].records()
    model.network.head.bias.data[1] += 1000
    assert set(model.probabilities(cuts.signal, cuts.aux).argmax(axis=1)) == {1}
    assert set(pickle.loads(pickle.dumps(model)).probabilities(cuts.signal, cuts.aux).argmax(axis=1)) == {1}


def test_a_predictors_bundled_model_can_be_replaced_by_a_changed_copy():
    predictor = Predictor()
    assert isinstance(predictor.models["beat"], TrainedModel)
    changed = replace(predictor.models["beat"], temperature=1e6)
    assert type(changed) is TrainedModel
    cuts = changed.pipeline.cut(RECORD.signal_mv, 360, RECORD.beats.sample[:9])
    np.testing.assert_allclose(changed.probabilities(cuts.signal, cuts.aux), 1 / len(changed.classes), atol=1e-3)


def test_a_predictor_can_be_sent_to_another_process():
    predictor = Predictor()
    copy = pickle.loads(pickle.dumps(predictor))
    np.testing.assert_array_equal(copy(recording()).beats.label, predictor(recording()).beats.label)

from pathlib import Path

import numpy as np
import onnxruntime
import pytest
from scipy.special import softmax

from ecg_lightning.cli import fit, test
from ecg_lightning.evaluation.metrics import reliability
from ecg_lightning.inference import export_onnx, load_model
from ecg_lightning.inference.calibration import best_temperature
from ecg_lightning.runs import parse_config
from tests.helpers import TINY, metrics_of


def test_the_temperature_undoes_overconfidence():
    rng = np.random.default_rng(0)
    logits = rng.normal(size=(20000, 3))
    label = rng.multinomial(1, softmax(logits, axis=1)).argmax(axis=1)
    assert best_temperature(3 * logits, label) == pytest.approx(3, rel=0.05)


def test_reliability_by_tenths():
    given, share, count = reliability(np.array([0.02, 0.04, 0.9, 1.0]), np.array([False, False, True, False]))
    assert (given.tolist(), share.tolist(), count.tolist()) == (pytest.approx([0.03, 0.95]), [0, 0.5], [2, 2])


def test_validation_alone_sets_the_confidence_and_no_verdict_changes(run):
    assert fit.main([*TINY, "--trainer.max_epochs=3", "--calibrate=true", "--out=r"]) == 0
    model, metrics = load_model("r/best.ckpt"), metrics_of(Path("r"))
    val = parse_config(["r/config.yaml"]).recipe().data.parts["val"].batch()
    signal, aux = val.signal.numpy(), val.aux.numpy()
    assert model.temperature == best_temperature(model.logits(signal, aux), val.label.numpy()) != 1
    assert metrics["confusion"] == metrics_of(run)["confusion"]
    assert metrics["calibration_error"] != metrics_of(run)["calibration_error"]
    assert f"temperature of {model.temperature:.2f}" in Path("r/report.html").read_text()
    assert test.main(["--ckpt=r/best.ckpt", "--out=t"]) == 0
    assert metrics_of(Path("t")) == metrics
    export_onnx(model, "r.onnx")
    (exported,) = onnxruntime.InferenceSession("r.onnx").run(["probabilities"], {"signal": signal})
    np.testing.assert_allclose(exported, model.probabilities(signal, aux), atol=1e-4)


def test_a_model_to_deploy_learns_from_all_patients_and_claims_no_score(refused):
    assert fit.main([*TINY, "--data.split=PatientSplit", "--data.split.test_fraction=0", "--out=r"]) == 0
    assert len(load_model("r/best.ckpt").seen.records()) == 8
    assert not Path("r/metrics.json").exists()
    assert "no test set of its own" in refused(test.main, "--ckpt=r/best.ckpt")

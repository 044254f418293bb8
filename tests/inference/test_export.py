import json
from pathlib import Path

import numpy as np
import onnxruntime
import pytest
import torch

from ecg_lightning.cli.export import main
from ecg_lightning.inference import TrainedModel, export_onnx, load_model
from ecg_lightning.networks import CNN1D, Network, TwoStepNetwork
from ecg_lightning.preprocessing import FixedWindow, Pipeline
from ecg_lightning.records.simulator import simulate
from tests.helpers import architectures


class Step(Network):
    """The cascade is the same around any network, and an export takes time for each layer."""

    def features(self, signal, aux):
        return torch.cat([signal[:, 0, :2], aux], dim=1)

    def new_head(self, classes):
        return torch.nn.Linear(2 + self.shape.aux_features, classes)


def two_step(width):
    shape = architectures()["CNN1D"]().shape
    first, second = Step(shape, width), Step(shape, width)
    for step in (first, second):
        step.head = step.new_head(2)
    return TwoStepNetwork(shape, first, second)


def onnx_output(path, signal, aux, output):
    session = onnxruntime.InferenceSession(path)
    return session.run([output], {own.name: {"signal": signal, "aux": aux}[own.name] for own in session.get_inputs()})[
        0
    ]


@pytest.mark.parametrize("name", [*architectures(), "two_step"])
def test_every_network_exports_with_a_dynamic_batch(name, caplog):
    network = (architectures() | {"two_step": two_step})[name](width=0.07)
    export_onnx(TrainedModel({}, {}, network, Pipeline(125, [], FixedWindow())), "m.onnx")
    assert onnxruntime.InferenceSession("m.onnx").get_inputs()[0].shape[0] == "batch"
    assert "older" not in caplog.text
    signal, aux = (
        torch.randn(7, network.shape.channels, network.shape.length),
        torch.rand(7, network.shape.aux_features),
    )
    expected = network.eval()(signal, aux).detach().numpy()
    np.testing.assert_allclose(
        onnx_output("m.onnx", signal.numpy(), aux.numpy(), "logits"), expected, atol=1e-4, rtol=1e-3
    )


class BranchingOnItsInput(CNN1D):
    def features(self, signal, aux):
        if signal.isnan().any():
            signal = signal.nan_to_num()
        return super().features(signal, aux)


def test_a_network_that_the_current_exporter_cannot_follow_is_traced_with_a_warning(caplog):
    network = BranchingOnItsInput(architectures()["CNN1D"]().shape, width=0.07)
    assert export_onnx(TrainedModel({}, {}, network, Pipeline(125, [], FixedWindow())), "m.onnx") < 1e-5
    assert "its older one traces it" in caplog.text


def test_the_exported_file_names_its_classes_and_agrees_on_beats(run, refused):
    assert main(["--ckpt", run / "best.ckpt", "--out=m.onnx"]) == 0
    session = onnxruntime.InferenceSession("m.onnx")
    assert [node.name for node in session.get_inputs()] == ["signal"]
    assert [node.name for node in session.get_outputs()] == ["probabilities", "logits"]
    assert b"site-packages" not in Path("m.onnx").read_bytes()
    metadata = session.get_modelmeta().custom_metadata_map
    assert json.loads(metadata["classes"]) == ["N", "S", "V", "F"]
    assert json.loads(metadata["preprocessing"])["init_args"]["rate_hz"] == 125
    model = load_model(run / "best.ckpt")
    cuts = model.pipeline.segment(simulate(0, 20)).cuts
    expected = model.probabilities(cuts.signal, cuts.aux)
    np.testing.assert_allclose(onnx_output("m.onnx", cuts.signal, cuts.aux, "probabilities"), expected, atol=1e-5)
    assert "--overwrite" in refused(main, "--ckpt", run / "best.ckpt", "--out=m.onnx")

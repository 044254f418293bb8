"""On Apple's MPS, batch norm and LSTMs need inputs in the plain layout. Hooks check that without such a device."""

from dataclasses import replace

import pytest
import torch
from torch import nn

from ecg_lightning import networks
from ecg_lightning.datamodules import DataShape
from ecg_lightning.networks import memory_layout
from ecg_lightning.networks.blocks import convolution_with_norm
from ecg_lightning.networks.gans import NOISE_SIZE
from ecg_lightning.networks.se_resnet_bilstm import _ConvolutionWithNorm
from tests.helpers import architectures

SENSITIVE_LAYERS = (nn.RNNBase, nn.BatchNorm1d, nn.BatchNorm2d, nn.BatchNorm3d)
TWO_LEADS = DataShape(("N", "S", "V"), length=150, rate_hz=360, channels=2, aux_features=1)
PUBLIC_CLASSES = [value for value in vars(networks).values() if isinstance(value, type)]
GANS = [cls for cls in PUBLIC_CLASSES if networks.GANArchitecture in cls.__mro__[1:]]


@pytest.fixture
def like_mps(monkeypatch):
    """Has the CPU treated as a device on which channels-last is not safe."""
    monkeypatch.setattr(memory_layout, "_CHANNELS_LAST_DEVICES", ())


def layers_at_risk(module, *inputs):
    """The names of the batch norms and recurrent layers that get an input in any but the plain layout."""
    names = {layer: name for name, layer in module.named_modules() if isinstance(layer, SENSITIVE_LAYERS)}
    at_risk = []

    def check(layer, arguments):
        if not arguments[0].is_contiguous():
            at_risk.append(names[layer])

    for layer in names:
        layer.register_forward_pre_hook(check)
    module(*inputs)
    return at_risk


def batch_for(shape):
    return torch.randn(4, shape.channels, shape.length), torch.rand(4, shape.aux_features)


@pytest.mark.parametrize("training", [True, False])
@pytest.mark.parametrize("name", architectures())
def test_no_network_is_at_risk_on_mps(like_mps, name, training):
    network = architectures()[name](width=0.125).train(training)
    assert layers_at_risk(network, *batch_for(network.shape)) == []


@pytest.mark.parametrize(
    ("network_class", "settings"),
    [(networks.DenseNet2D, {}), (networks.DenseLSTM, {}), (networks.SEResNetBiLSTM, {"resnet": False})],
)
def test_several_leads_bring_no_risk(like_mps, network_class, settings):
    network = network_class(TWO_LEADS, width=0.125, **settings)
    assert layers_at_risk(network, *batch_for(TWO_LEADS)) == []


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize("architecture", GANS)
def test_no_gan_is_at_risk_on_mps(like_mps, architecture, channels):
    generator, discriminator = architecture(width=0.125).build(replace(TWO_LEADS, channels=channels))
    noise, label = torch.randn(4, NOISE_SIZE), torch.tensor([0, 1, 2, 0])
    assert layers_at_risk(generator, noise, label) == []
    assert layers_at_risk(discriminator, generator(noise, label), label) == []


def test_the_cpu_keeps_channels_last():
    network = networks.DenseNet2D(TWO_LEADS, width=0.125, image_size=32)
    assert layers_at_risk(network, *batch_for(TWO_LEADS))


@pytest.mark.parametrize(
    ("device", "expected"),
    [("cpu", torch.channels_last), ("cuda", torch.channels_last), ("mps", torch.contiguous_format)],
)
def test_the_device_decides_the_memory_format(device, expected):
    assert memory_layout.image_memory_format(torch.device(device)) == expected


def test_the_layout_follows_the_network_when_its_parent_is_moved():
    def strides(module):
        return [weights.stride() for weights in module.parameters()]

    parent = nn.Sequential(architectures()["DenseNet2D"](width=0.125))
    on_cpu = strides(parent)
    plain = [torch.empty(weights.shape).stride() for weights in parent.parameters()]
    assert on_cpu != plain
    assert strides(parent.to("meta")) == plain  # like MPS, a device on which channels-last is not known to be safe
    assert strides(parent.to_empty(device="cpu")) == on_cpu


@pytest.mark.parametrize(("inputs", "stride"), [(1, 1), (3, 2)])
def test_a_convolution_on_rows_is_the_plain_one(inputs, stride):
    plain = convolution_with_norm(inputs, 4, kernel_size=7, stride=stride)
    on_rows = _ConvolutionWithNorm(inputs, 4, stride)
    on_rows.load_state_dict(plain.state_dict())
    maps = torch.randn(5, inputs, 31)
    expected, outputs = plain(maps), on_rows(maps)
    torch.testing.assert_close(outputs, expected)
    assert outputs.transpose(1, 2).is_contiguous()
    torch.testing.assert_close(on_rows.state_dict(), plain.state_dict())

    gradient = torch.randn(expected.shape)
    expected.backward(gradient)
    outputs.backward(gradient)
    torch.testing.assert_close(on_rows[0].weight.grad, plain[0].weight.grad, atol=1e-4, rtol=1e-4, check_stride=True)

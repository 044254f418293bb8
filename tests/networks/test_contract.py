import pytest
import torch

from ecg_lightning import networks
from ecg_lightning.core.components import describe, rebuild
from tests.helpers import architectures


def inputs(network, batch):
    shape = network.shape
    return torch.randn(batch, shape.channels, shape.length), torch.rand(batch, shape.aux_features) + 0.5


def size(network):
    return sum(weights.numel() for weights in network.parameters())


@pytest.fixture(params=architectures())
def network(request) -> networks.Network:
    torch.manual_seed(0)
    return architectures()[request.param](width=0.125)


def test_every_weight_gets_a_gradient(network):
    logits = network(*inputs(network, 4))
    assert logits.shape == (4, 3)
    logits.square().sum().backward()
    assert [name for name, weights in network.named_parameters() if weights.grad is None] == []


def test_logits_are_the_head_of_the_features_and_ignore_the_rest_of_the_batch(network):
    signal, aux = inputs(network, 3)
    features = network.eval().features(signal, aux)
    assert features.ndim == 2
    torch.testing.assert_close(network.head(features)[:1], network(signal[:1], aux[:1]), atol=1e-4, rtol=1e-4)


def test_a_new_head_keeps_the_features_and_survives_a_rebuild(network):
    batch = inputs(network, 2)
    before = network.eval().features(*batch)
    network.replace_head(["a", "b"])
    copy = rebuild(describe(network))
    copy.load_state_dict(network.state_dict())
    torch.testing.assert_close(copy.eval().features(*batch), before)
    assert copy(*batch).shape == (2, 2)


def test_width_scales_the_network(network):
    assert size(type(network)(network.shape, width=0.5)) > 1.5 * size(network)

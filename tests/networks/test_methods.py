import numpy as np
import pytest
import torch
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ecg_lightning.datamodules import DataShape
from ecg_lightning.networks import CNN1D, ResNetBiLSTM, RRAttentionCNN, SEResNetBiLSTM, TwoStepNetwork
from ecg_lightning.networks.beat_image import BeatImage
from tests.helpers import architectures

SHAPE = DataShape(("N", "S", "V"), length=150, rate_hz=360, aux_features=1)
TIME = torch.linspace(-1, 1, 125)
BEAT = (torch.exp(-((TIME / 0.05) ** 2)) + 0.2 * torch.sin(5 * TIME)).view(1, 1, -1)


def test_a_beat_image_matches_matplotlibs():
    figure = Figure(figsize=(1, 1), dpi=128)
    axes = figure.add_axes((0, 0, 1, 1), frameon=False, xticks=[], yticks=[])
    axes.plot(BEAT[0, 0].numpy(), color="black", linewidth=1.5 * 72 / 128, snap=False)
    rgba, _ = FigureCanvasAgg(figure).print_to_buffer()
    red = np.frombuffer(rgba, np.uint8).reshape(128, 128, 4)[..., 0]
    theirs = 1 - red / 255
    ours = BeatImage(125).eval()(BEAT)[0, 0].numpy()
    assert np.corrcoef(ours.ravel(), theirs.ravel())[0, 1] > 0.98
    assert ((ours > 0.1) & (ours < 0.9)).sum() > 200


def test_images_turn_in_training_only():
    layer = BeatImage(125, 32, rotation_deg=6)
    upright = layer.eval()(BEAT)
    torch.testing.assert_close(
        layer.draw(BEAT, torch.tensor([torch.pi / 2])), upright.rot90(1, (2, 3)), atol=1e-3, rtol=0
    )
    assert layer(BEAT).equal(upright)
    assert not layer.train()(BEAT).equal(upright)


def test_the_rr_interval_changes_the_attention_mask():
    torch.manual_seed(0)
    signal = torch.randn(1, 1, 150).repeat(2, 1, 1)
    (mask,) = RRAttentionCNN(SHAPE).eval().attention(signal, torch.tensor([[0.3], [1.2]])).values()
    assert mask.shape == (2, 32)
    assert (mask[0] - mask[1]).abs().max() > 0.01


@pytest.mark.parametrize("scoring", ["multiplicative", "concat", "additive"])
def test_attention_is_a_distribution_over_a_real_sequence(scoring):
    (weights,) = ResNetBiLSTM(SHAPE, 0.25, scoring).attention(torch.randn(4, 1, 150), torch.ones(4, 1)).values()
    assert weights.shape == (4, 9)
    torch.testing.assert_close(weights.sum(dim=1), torch.ones(4))
    assert weights.std() > 0


@pytest.mark.parametrize(
    ("part", "layer"), [("resnet", "_RowConvolution"), ("se", "_SqueezeExcite"), ("bilstm", "LSTM")]
)
def test_each_part_of_the_se_resnet_switches_off(part, layer):
    for is_on in (True, False):
        network = SEResNetBiLSTM(SHAPE, 0.1, **{part: is_on})
        assert (layer in {type(module).__name__ for module in network.modules()}) == is_on
        assert network(torch.randn(2, 1, 150), torch.ones(2, 1)).shape == (2, 3)


def test_two_steps_decide_as_a_cascade():
    torch.manual_seed(0)
    first, second = (CNN1D(DataShape(classes, 150, 360), 0.25).eval() for classes in ("NX", "SV"))
    batch = torch.randn(200, 1, 150), torch.ones(200, 1)
    for step in (first, second):
        step.head.bias.data -= step(*batch).detach().median(dim=0).values
    expected = first(*batch).argmax(dim=1) * (1 + second(*batch).argmax(dim=1))
    assert set(expected.tolist()) == {0, 1, 2}
    assert TwoStepNetwork(SHAPE, first, second)(*batch).argmax(dim=1).equal(expected)


def test_a_committee_member_learns_from_its_own_segments_and_all_vote():
    network = architectures()["BeatNet"](width=0.25, members=3, dropout=0, wave_dropout=0)
    signal, aux = torch.randn(6, network.shape.channels, 80), torch.randn(6, network.shape.aux_features)
    network(signal, aux)[[1, 4]].square().sum().backward()
    assert [bool(member.dense[0].weight.grad.any()) for member in network.members] == [False, True, False]
    network.eval()
    weights = network.head.weight.chunk(3, dim=1)
    votes = []
    for member, member_weights in zip(network.members, weights, strict=True):
        votes.append(member(signal, aux) @ member_weights.T + network.head.bias)
    torch.testing.assert_close(network(signal, aux), torch.stack(votes).mean(dim=0))

import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import torch
from torch import nn

from ecg_lightning.datamodules import DataShape
from ecg_lightning.inference import batches
from ecg_lightning.networks import DenseNet2D, Network

SHAPE = DataShape(("N", "S", "V"), length=32, rate_hz=125, aux_features=1)
MEBIBYTE = 2**20


class Widening(Network):
    """Its largest activation has `width` MiB a segment, which takes no memory. It notes the size of each batch."""

    def __init__(self, shape, width):
        super().__init__(shape, width)
        self.widen = nn.Identity()
        self.head = self.new_head(len(shape.classes))
        self.batch_sizes = []

    def features(self, signal, aux):
        self.batch_sizes.append(len(signal))
        self.widen(aux.expand(-1, int(self.width * MEBIBYTE) // aux.element_size()))
        return signal.sum(dim=2) + aux

    def new_head(self, classes):
        return nn.Linear(1, classes)


def segments(count):
    rng = np.random.default_rng(0)
    return rng.random((count, 1, SHAPE.length), dtype=np.float32), rng.random((count, 1), dtype=np.float32)


@pytest.mark.parametrize(("mebibytes", "expected"), [(20, 1), (1, 8), (0.125, 64), (0.001, 1024)])
def test_the_activations_decide_the_batch(mebibytes, expected):
    network = Widening(SHAPE, mebibytes)
    batches.in_batches(network, network, *segments(1100), rows=None)
    assert max(network.batch_sizes[1:]) == expected
    assert sum(network.batch_sizes) == 1100


def test_another_threads_batch_does_not_count_among_the_activations():
    layer = nn.Identity()
    with batches._activation_bytes(layer) as sizes, ThreadPoolExecutor(1) as pool:
        layer(torch.zeros(1))
        pool.submit(layer, torch.zeros(1000)).result()
    assert max(sizes) == 4


def test_a_gpu_gets_larger_batches():
    assert batches._batch_size(MEBIBYTE, torch.device("cuda")) == 128


@pytest.mark.parametrize("count", [1, 2, 3, 10, 11])
def test_each_row_gets_its_own_output(count):
    network = Widening(SHAPE, width=1)
    signal, aux = segments(20)
    rows = np.random.default_rng(1).permutation(20)[:count]
    features = batches.in_batches(network, network.features, signal, aux, rows)
    np.testing.assert_allclose(features, signal[rows].sum(axis=2) + aux[rows], rtol=1e-6)


def test_batches_give_what_one_pass_gives_and_leave_no_hook(monkeypatch):
    monkeypatch.setattr(batches, "_CPU_ACTIVATION_BYTES", 2**16)
    network = DenseNet2D(SHAPE, width=0.125, image_size=32)
    signal, aux = segments(12)
    logits = batches.in_batches(network, network, signal, aux, rows=None)
    expected = network(torch.from_numpy(signal), torch.from_numpy(aux)).detach()
    np.testing.assert_allclose(logits, expected, atol=1e-5)
    assert not any(layer._forward_hooks for layer in network.modules())


def test_the_outputs_of_earlier_batches_are_not_kept():
    """They would fragment the heap."""
    network = Widening(SHAPE, width=1)
    storages = []
    alive = []

    def forward(signal, aux):
        alive.append(sum(storage() is not None for storage in storages))
        logits = network(signal, aux)
        storages.append(weakref.ref(logits.untyped_storage()))
        return logits

    batches.in_batches(network, forward, *segments(50), rows=None)
    assert max(alive) == 1  # the first, which was measured

"""Measure the share of a paper-size DenseNet's training step that goes into drawing its images.

Each figure is the median of three.
"""

import statistics
import timeit
from collections.abc import Callable

import torch
from measuring import run

from ecg_lightning.core.allocator import allow_tuning, reusing_freed_memory
from ecg_lightning.datamodules import DataShape
from ecg_lightning.networks import DenseNet2D

_CLASSES = ("N", "S", "V", "F")
_BATCH_SIZE = 32
_BEAT_SAMPLES = 125
_RATE_HZ = 250
_REPEATS = 3


def _median_seconds(work: Callable[[], object]) -> float:
    work()  # the first call is slower, and is not timed
    return statistics.median(timeit.repeat(work, number=1, repeat=_REPEATS))


def main() -> None:
    """Time the drawing alone, and then the whole step."""
    signal = torch.randn(_BATCH_SIZE, 1, _BEAT_SAMPLES)
    no_aux = torch.empty(_BATCH_SIZE, 0)
    label = torch.randint(len(_CLASSES), (_BATCH_SIZE,))
    network = DenseNet2D(DataShape(_CLASSES, _BEAT_SAMPLES, _RATE_HZ))
    optimizer = torch.optim.Adam(network.parameters(), fused=True)

    def step() -> None:
        optimizer.zero_grad()
        loss = torch.nn.functional.cross_entropy(network(signal, no_aux), label)
        loss.backward()
        optimizer.step()

    allow_tuning()
    with reusing_freed_memory():  # as in ecg-fit
        drawing_s = _median_seconds(lambda: network.image(signal))
        step_s = _median_seconds(step)
    print(f"drawing {drawing_s * 1000:.0f} ms of a step of {step_s * 1000:.0f} ms: {drawing_s / step_s:.1%}")


if __name__ == "__main__":
    run(main, __doc__)

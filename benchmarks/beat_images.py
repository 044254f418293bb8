"""The share of a paper-size DenseNet's training step that goes into drawing its images."""

import time
from collections.abc import Callable

import torch

from ecg_lightning.datamodules import DataShape
from ecg_lightning.networks import DenseNet2D


def seconds(work: Callable[[], object], repeats: int) -> float:
    work()
    start = time.perf_counter()
    for _ in range(repeats):
        work()
    return (time.perf_counter() - start) / repeats


def main() -> None:
    signal, label = torch.randn(32, 1, 125), torch.randint(4, (32,))
    network = DenseNet2D(DataShape("NSVF", 125, 250))
    optimizer = torch.optim.Adam(network.parameters(), fused=True)

    def step() -> None:
        optimizer.zero_grad()
        torch.nn.functional.cross_entropy(network(signal, torch.empty(32, 0)), label).backward()
        optimizer.step()

    drawing_s, step_s = seconds(lambda: network.image(signal), 10), seconds(step, 2)
    print(f"drawing {drawing_s * 1000:.0f} ms of a step of {step_s * 1000:.0f} ms: {drawing_s / step_s:.1%}")


if __name__ == "__main__":
    main()

"""Training one small CNN on MIT-BIH beats at batch 64, with a validation after every epoch.

A contender's figure is its median epoch but the first. They take turns, so that a slow minute hits all alike.
"""

import statistics
import tempfile
import time
from collections.abc import Callable
from itertools import pairwise
from types import SimpleNamespace

import torch
from measuring import is_installed
from torch import Tensor, nn
from torch.utils.data import DataLoader, TensorDataset

from ecg_lightning.runs import Recipe, fit, parse_config

_EPOCHS, _ROUNDS, _BATCH = 3, 2, 64
_SMALL = ["--model.network.width=0.5", "--model.network.activity_penalty=0", f"--trainer.max_epochs={_EPOCHS}"]


class _SignalOnly(nn.Module):
    def __init__(self, recipe: Recipe) -> None:
        super().__init__()
        self.network = recipe.model(recipe.data.shape).network

    def forward(self, signal: Tensor) -> Tensor:
        return self.network(signal, signal[:, 0, :0])


def _loader(recipe: Recipe, part: str) -> DataLoader:
    batch = recipe.data.parts[part].batch()
    return DataLoader(TensorDataset(batch.signal, batch.label), _BATCH, shuffle=part == "train")


def bare_loop(recipe: Recipe, tick: Callable[[], None], scratch: str) -> None:
    """As in torch's tutorials: a DataLoader and Adam, and neither logs nor checkpoints."""
    network, train, val = _SignalOnly(recipe), _loader(recipe, "train"), _loader(recipe, "val")
    optimizer = torch.optim.Adam(network.parameters(), 1e-4)
    for _ in range(_EPOCHS):
        network.train()
        for signal, label in train:
            optimizer.zero_grad()
            nn.functional.cross_entropy(network(signal), label).backward()
            optimizer.step()
        network.eval()
        with torch.no_grad():
            for signal, label in val:
                nn.functional.cross_entropy(network(signal), label)
        tick()


def ecg_fit(recipe: Recipe, tick: Callable[[], None], scratch: str) -> None:
    """With its bar, TensorBoard and checkpoints."""
    from lightning.pytorch.callbacks import LambdaCallback

    recipe.trainer["callbacks"] = [LambdaCallback(on_train_epoch_end=lambda *_: tick())]
    fit(recipe, scratch)


def deepecgkit(recipe: Recipe, tick: Callable[[], None], scratch: str) -> None:
    from deepecgkit.training import ECGTrainer

    train, val = _loader(recipe, "train"), _loader(recipe, "val")
    network = _SignalOnly(recipe)
    network.eval = lambda: (tick(), network.train(False))[1]  # it has no callbacks, and calls this once an epoch
    data = SimpleNamespace(train_dataloader=lambda: train, val_dataloader=lambda: val)
    ECGTrainer(network, {"learning_rate": 1e-4}).fit(data, _EPOCHS, checkpoint_dir=scratch, log_dir=scratch)


def _beats_per_second(contender: Callable[..., None]) -> list[float]:
    recipe, ends = parse_config(["cnn1d_mitdb"], _SMALL).recipe(), []
    with tempfile.TemporaryDirectory() as scratch:
        contender(recipe, lambda: ends.append(time.perf_counter()), scratch)
    return [len(recipe.data.parts["train"]) / (end - start) for start, end in pairwise(ends[:_EPOCHS])]


def main() -> None:
    rates: dict[Callable[..., None], list[float]] = {bare_loop: [], ecg_fit: []}
    rates |= {deepecgkit: []} if is_installed("deepecgkit") else {}
    for _ in range(_ROUNDS):
        for contender, own in rates.items():
            own += _beats_per_second(contender)
    for contender, own in rates.items():
        rate, bare = statistics.median(own), statistics.median(rates[bare_loop])
        print(f"{contender.__name__}: {rate:,.0f} beats/s ({rate / bare:.2f}x; {min(own):,.0f} to {max(own):,.0f})")


if __name__ == "__main__":
    main()

"""Time an epoch of one small CNN on MIT-BIH beats at batch 64, with the validation and all else that follows it.

A contender's figure is the median of three runs. The contenders take turns, so that a slow minute of the machine hits
all alike.
"""

import argparse
import contextlib
import statistics
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from types import SimpleNamespace

import torch
from measuring import is_installed, run
from torch import Tensor, nn
from torch.utils.data import DataLoader, TensorDataset

from ecg_lightning.core.allocator import allow_tuning
from ecg_lightning.runs import Recipe, fit, parse_config
from ecg_lightning.tasks import Classifier

_EPOCHS = 2  # the second is stopped at its first step
_RUNS = 3
_BATCH_SIZE = 64
_LEARNING_RATE = 1e-4
_SMALL = ["--model.network.width=0.5", "--model.network.activity_penalty=0", f"--trainer.max_epochs={_EPOCHS}"]

Contender = Callable[[Recipe, Classifier, str], None]
"""Trains the task's network on the recipe's data, and may write to the folder."""


class _EpochTimedError(Exception):
    """Ends a training that has been timed."""


class _EpochTimer:
    """A hook that times a network from its first training step to the first one after a validation."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._start: float | None = None
        self._has_validated = False

    def __call__(self, network: nn.Module, inputs: object) -> None:
        if not network.training:
            self._has_validated = self._start is not None  # Lightning may validate once before it trains
        elif self._start is None:
            self._start = time.perf_counter()
        elif self._has_validated:
            self.seconds = time.perf_counter() - self._start
            raise _EpochTimedError


class _SignalOnly(nn.Module):
    """The task's network for loops that know nothing of auxiliary features."""

    def __init__(self, task: Classifier) -> None:
        super().__init__()
        self.network = task.network

    def forward(self, signal: Tensor) -> Tensor:
        no_aux = signal.new_empty(len(signal), 0)
        return self.network(signal, no_aux)


def _loader(recipe: Recipe, part: str) -> DataLoader:
    batch = recipe.data.parts[part].batch()
    return DataLoader(TensorDataset(batch.signal, batch.label), _BATCH_SIZE, shuffle=part == "train")


def bare_loop(recipe: Recipe, task: Classifier, scratch: str) -> None:
    """Train as torch's tutorials do, with a DataLoader and Adam, and with neither logs nor checkpoints."""
    network = _SignalOnly(task)
    train_loader = _loader(recipe, "train")
    val_loader = _loader(recipe, "val")
    optimizer = torch.optim.Adam(network.parameters(), _LEARNING_RATE)
    for _ in range(_EPOCHS):
        network.train()
        for signal, label in train_loader:
            optimizer.zero_grad()
            loss = nn.functional.cross_entropy(network(signal), label)
            loss.backward()
            optimizer.step()
        network.eval()
        with torch.no_grad():
            for signal, label in val_loader:
                nn.functional.cross_entropy(network(signal), label)


def ecg_fit(recipe: Recipe, task: Classifier, scratch: str) -> None:
    """Train as ecg-fit does, with its progress bar, TensorBoard and checkpoints."""
    fit(replace(recipe, model=lambda shape: task), scratch)


def deepecgkit(recipe: Recipe, task: Classifier, scratch: str) -> None:
    """Train with deepecgkit's trainer."""
    from deepecgkit.training import ECGTrainer

    train_loader = _loader(recipe, "train")
    val_loader = _loader(recipe, "val")
    data = SimpleNamespace(train_dataloader=lambda: train_loader, val_dataloader=lambda: val_loader)
    trainer = ECGTrainer(_SignalOnly(task), {"learning_rate": _LEARNING_RATE})
    trainer.fit(data, _EPOCHS, checkpoint_dir=scratch, log_dir=scratch)


def _beats_per_second(contender: Contender, records: list[str] | None) -> float:
    recipe = parse_config(["cnn1d_mitdb", {"data": {"init_args": {"records": records}}}], _SMALL).recipe()
    task = recipe.model(recipe.data.shape)
    timer = _EpochTimer()
    task.network.register_forward_pre_hook(timer)
    with tempfile.TemporaryDirectory() as scratch, contextlib.suppress(_EpochTimedError):
        contender(recipe, task, scratch)
    return len(recipe.data.parts["train"]) / timer.seconds


def main(records: list[str] | None) -> None:
    """Let the contenders take turns, and print each one's speed beside the bare loop's."""
    allow_tuning()  # as the commands do
    contenders: list[Contender] = [bare_loop, ecg_fit]
    if is_installed("deepecgkit"):
        contenders.append(deepecgkit)
    speeds_of: dict[Contender, list[float]] = {contender: [] for contender in contenders}
    for _ in range(_RUNS):
        for contender in contenders:
            speeds_of[contender].append(_beats_per_second(contender, records))

    bare_median = statistics.median(speeds_of[bare_loop])
    for contender, speeds in speeds_of.items():
        median = statistics.median(speeds)
        spread = f"{min(speeds):,.0f} to {max(speeds):,.0f}"
        print(f"{contender.__name__}: {median:,.0f} beats/s ({median / bare_median:.2f}x; {spread})")


def _add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--records", nargs="+", help="only these records of MIT-BIH")


if __name__ == "__main__":
    run(main, __doc__, add_options=_add_options)

"""Time a training step of DenseNet, SE-ResNet-BiLSTM and BeatNet, as ecg-fit takes it, on a few records of MIT-BIH.

A step includes reading and augmenting its batch. The balancers are left out, since they work before the training.
Each figure is the median of three rounds of steps, after one round that is not timed.
"""

import argparse
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
from lightning.pytorch.callbacks import LambdaCallback
from measuring import run

from ecg_lightning.core.allocator import allow_tuning
from ecg_lightning.datamodules import TrainingSet
from ecg_lightning.datamodules.loader import BatchSource
from ecg_lightning.runs import Recipe, parse_config
from ecg_lightning.runs.training.trainers import new_trainer, train

# The configs of each recipe, and its steps in a round.
_SMALL = {
    ("densenet_mitdb", "small/densenet_mitdb"): 25,
    ("se_resnet_bilstm_mitdb", "small/se_resnet_bilstm_mitdb"): 50,
    ("beatnet_mitdb",): 50,
}
_FULL_SIZE = {("densenet_mitdb",): 1, ("se_resnet_bilstm_mitdb",): 1}
_TIMED_ROUNDS = 3
_TRAINING_ALONE = [
    "--data.records=[201,207,208,223]",
    "--data.split=StratifiedSplit",
    "--checkpoint.monitor=null",
    "--early_stopping.patience=null",
    "--trainer.accelerator=cpu",
    "--trainer.max_epochs=1",
    "--trainer.limit_val_batches=0",
]


def _step_s(recipe: Recipe, steps: int, backend: str | None = None) -> float:
    """Train for one epoch that holds all the rounds, with the network compiled by `backend` if that is given."""
    data = recipe.data
    task = recipe.model(data.shape)
    if backend:
        task.network.compile(backend=backend, dynamic=False)
    training = TrainingSet(
        data.parts["train"],
        sampling_weights=np.ones(len(data.classes)),
        draws_per_epoch=(1 + _TIMED_ROUNDS) * steps * data.batch_size,
        augmentation=recipe.augmentation,
    )
    step_ends: list[float] = []
    timer = LambdaCallback(on_train_batch_end=lambda *_: step_ends.append(time.perf_counter()))
    with tempfile.TemporaryDirectory() as scratch:
        trainer = new_trainer(recipe, Path(scratch), callbacks=[timer])
        source = BatchSource.of(training, data.parts["val"], data.batch_size, seed=0)
        train(trainer, task, source, resumed=None)
    round_ends = step_ends[steps - 1 :: steps]
    return statistics.median(np.diff(round_ends)) / steps


def main(full_size: bool, backend: str | None, only: str) -> None:
    """Time each recipe's step, and print all figures at the end, below Lightning's messages."""
    allow_tuning()  # as the commands do
    lines = []
    for configs, steps in (_FULL_SIZE if full_size else _SMALL).items():
        if not configs[0].startswith(only):
            continue
        recipe = parse_config(configs, _TRAINING_ALONE).recipe()
        step_s = _step_s(recipe, steps)
        lines.append(f"{configs[-1]}: {1000 * step_s:.1f} ms for {recipe.data.batch_size} segments")
        if backend:
            compiled_s = _step_s(recipe, steps, backend)
            lines.append(f"  compiled: {1000 * compiled_s:.1f} ms ({compiled_s / step_s:.2f} times as long)")
    print(*lines, sep="\n")


def _add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--full_size", action="store_true", help="the two papers' networks, in place of the small ones")
    add("--compile", dest="backend", nargs="?", const="inductor", help="also with torch.compile, which takes minutes")
    add("--only", default="", metavar="NAME", help="only the recipe whose name starts so")


if __name__ == "__main__":
    run(main, __doc__, add_options=_add_options)

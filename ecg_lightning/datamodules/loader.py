"""Batches by slicing. torch's DataLoader would run Python for every segment."""

from collections.abc import Iterator

import numpy as np
import torch
from lightning.pytorch import LightningDataModule

from ecg_lightning.datamodules.segments import Batch, Segments, TrainingSet


class TrainingLoader:
    """Shuffled or weighted batches. The order depends on seed and epoch alone, so a resumed run repeats it.

    Every process draws the same epoch and takes its own, equally long, share. Lightning replaces the sampler
    of a DataLoader only, so the weighting holds under DDP.
    """

    def __init__(self, training: TrainingSet, batch_size: int, seed: int, rank: int = 0, ranks: int = 1) -> None:
        self._training = training
        self._seed, self._rank, self._ranks = seed, rank, ranks
        self._epoch = 0
        self._per_rank = max(1, (training.draws_per_epoch or len(training)) // ranks)
        self._batch_size = batch_size
        self.sampler = self  # Lightning calls sampler.set_epoch

    def set_epoch(self, epoch: int) -> None:
        self._epoch = epoch

    def __len__(self) -> int:
        # A short last batch is left out: batch norm cannot train on one segment, and is noisy on few.
        return max(1, self._per_rank // self._batch_size)

    def __iter__(self) -> Iterator[Batch]:
        rng = np.random.default_rng([self._seed, self._epoch])
        size = len(self._training)
        if self._training.sampling_weights is None:
            order = rng.permutation(size)
        else:
            weights = self._training.sampling_weights[self._training.label]
            order = rng.choice(size, self._per_rank * self._ranks, p=weights / weights.sum())
        mine = order[self._rank % len(order) :: self._ranks][: self._per_rank]
        for number in range(len(self)):
            yield self._training.batch(mine[number * self._batch_size : (number + 1) * self._batch_size])


class EvaluationLoader:
    """Each segment once, over all processes together.

    With `mixed`, the order is random but always the same, so that `limit_val_batches` takes a fair sample.
    """

    def __init__(self, segments: Segments, batch_size: int, mixed: bool = False, rank: int = 0, ranks: int = 1) -> None:
        order = np.random.default_rng(0).permutation(len(segments)) if mixed else np.arange(len(segments))
        self._segments = segments
        self._rows = order[rank::ranks]
        self._starts = range(0, len(self._rows), batch_size)

    def __len__(self) -> int:
        return len(self._starts)

    def __iter__(self) -> Iterator[Batch]:
        for start in self._starts:
            yield self._segments.batch(self._rows[start : start + self._starts.step])


class BatchSource(LightningDataModule):
    """Serves a training set, and the `val` and `test` parts, each process its share."""

    training: TrainingSet
    parts: dict[str, Segments]
    batch_size: int
    seed: int

    @staticmethod
    def of(training: TrainingSet, val: Segments | None, batch_size: int, seed: int) -> "BatchSource":
        source = BatchSource()
        source.training, source.batch_size, source.seed = training, batch_size, seed
        source.parts = {} if val is None else {"val": val}
        return source

    def train_dataloader(self) -> TrainingLoader:
        return TrainingLoader(self.training, self.batch_size, self.seed, **self._share())

    def val_dataloader(self) -> EvaluationLoader:
        return EvaluationLoader(self.parts["val"], self.batch_size, mixed=True, **self._share())

    def test_dataloader(self) -> EvaluationLoader:
        return EvaluationLoader(self.parts["test"], self.batch_size, mixed=False, **self._share())

    def transfer_batch_to_device(self, batch: Batch, device: torch.device, dataloader_idx: int) -> Batch:
        """Lightning's own searches the batch for tensors, which a small network's step would notice."""
        return Batch(*(part.to(device, non_blocking=device.type == "cuda") for part in batch))

    def _share(self) -> dict[str, int]:
        return {"rank": self.trainer.global_rank, "ranks": self.trainer.world_size} if self.trainer else {}

"""Supervised training of a network."""

from collections.abc import Iterator, Sequence
from typing import Self

import torch
from lightning.pytorch import Callback
from torch import Tensor, nn
from torchmetrics import MeanMetric
from torchmetrics.classification import MulticlassConfusionMatrix
from typing_extensions import override

from ecg_lightning.core.errors import require
from ecg_lightning.datamodules import ECGDataModule
from ecg_lightning.datamodules.loader import BatchSource
from ecg_lightning.datamodules.segments import Batch, DataShape
from ecg_lightning.datamodules.training_set import Augmentation, BatchExtender, TrainingSet
from ecg_lightning.networks import CNN1D, NetworkFactory
from ecg_lightning.networks.blocks import ActivityPenalty, with_bias
from ecg_lightning.tasks.divergence import StopOnDivergence
from ecg_lightning.tasks.losses import CrossEntropy, Loss
from ecg_lightning.tasks.optimizers import OptimizerFactory, SchedulerFactory
from ecg_lightning.tasks.priors import prior_bias
from ecg_lightning.tasks.scheduled import ScheduledTask
from ecg_lightning.tasks.scores import confusion_scores
from ecg_lightning.tasks.tally import EpochTally


class Classifier(ScheduledTask):
    """Trains a network on labelled segments.

    Once an epoch it logs `train/learning_rate` and, for `train` and `val`, scores such as `val/loss`, `val/accuracy`,
    `val/macro_f1`, `val_f1/<class>` and `val_recall/<class>`.

    Args:
        shape: The classes and the size of a segment. Without it, the network is built when a Trainer brings the data.
        network: The architecture; by default CNN1D.
        loss: By default, cross-entropy.
        optimizer: Any of torch's optimizers; by default Adam.
        scheduler: Any of torch's schedulers, stepped once an epoch. ReduceLROnPlateau watches `val/loss` or,
            with `mode: max`, `val/macro_f1`, unless it is given a `monitor`.
    """

    class_weights: Tensor | None

    def __init__(
        self,
        shape: DataShape | None = None,
        network: NetworkFactory | None = None,
        loss: Loss | None = None,
        optimizer: OptimizerFactory | None = None,
        scheduler: SchedulerFactory | None = None,
    ) -> None:
        super().__init__(optimizer, scheduler)
        # Not defaults in the signature: the parser would hand their settings on to the class that replaces them.
        self.loss = loss or CrossEntropy()
        self.register_buffer("class_weights", None, persistent=False)
        self.confusion = torch.zeros(0, 0)
        """The confusion matrix of the latest validation or test. Its rows are the truth."""
        self._penalties: list[ActivityPenalty] = []
        self._extenders: list[BatchExtender] = []  # in a list, so that checkpoints and DDP pass them by
        self._backbone_frozen = False
        self._has_balancer_weights = False
        self._augmentation: Sequence[Augmentation] = ()
        self._tally: EpochTally | None = None
        self._mean_loss = MeanMetric(nan_strategy="disable")
        self._unbuilt_network: NetworkFactory | None = network or CNN1D
        if shape is not None:
            self._build(shape)

    def _build(self, shape: DataShape) -> None:
        if self._unbuilt_network is not None:
            self.network = self._unbuilt_network(shape)
            self._confusion = MulticlassConfusionMatrix(len(shape.classes), validate_args=False)
            self._unbuilt_network = None

    @override
    def setup(self, stage: str) -> None:
        data = self.trainer.datamodule  # type: ignore[attr-defined]
        if isinstance(data, ECGDataModule):
            self._build(data.shape)
        require(self._unbuilt_network is None, "Give the Classifier a `shape`, or the Trainer an ECGDataModule.")
        self.check_data(self.network.shape.classes)

    @override
    def parameters(self, recurse: bool = True) -> Iterator[nn.Parameter]:
        require(
            self._unbuilt_network is None,
            "The Classifier has no weights until it has a `shape`. Under LightningCLI, link data.shape to model.shape, "
            "or use --model.optimizer and --model.scheduler in place of --optimizer and --lr_scheduler.",
        )
        return super().parameters(recurse)

    @override
    def forward(self, signal: Tensor, aux: Tensor) -> Tensor:
        """Return the logits, `[batch, classes]`."""
        return self.network(signal, aux)

    def freeze_backbone(self) -> None:
        """Train the head alone. Batch-norm statistics stay as they are too."""
        self.network.requires_grad_(False)
        self.network.head.requires_grad_(True)
        self._backbone_frozen = True
        self.train(self.training)

    @override
    def train(self, mode: bool = True) -> Self:
        super().train(mode)
        if self._backbone_frozen:
            self.network.eval()
            self.network.head.train(mode)
        return self

    def batch_extenders(self, training: TrainingSet) -> list[BatchExtender]:
        """Return what adds segments to each training batch. By default, that is what the balancer left."""
        return [] if training.extender is None else [training.extender]

    @override
    def configure_callbacks(self) -> Callback:
        return StopOnDivergence()

    @override
    def on_fit_start(self) -> None:
        self._prepare_for_training()

    def _prepare_for_training(self) -> None:
        # An earlier test or validation has left them inference tensors, which training cannot update.
        self._mean_loss.reset()
        self._confusion.reset()
        self._penalties = [layer for layer in self.network.modules() if isinstance(layer, ActivityPenalty)]
        training = getattr(self.training_data, "training", None)
        if training is not None:
            self._use_training_set(training)

    def _use_training_set(self, training: TrainingSet) -> None:
        if training.loss_weights is not None:
            self.class_weights = torch.tensor(training.loss_weights, dtype=torch.float32, device=self.device)
        elif self._has_balancer_weights:  # those of an earlier fit go, and those that a script set stay
            self.class_weights = None
        self._has_balancer_weights = training.loss_weights is not None
        dtype = next(self.network.parameters()).dtype
        self._extenders = [extender.to(self.device, dtype) for extender in self.batch_extenders(training)]
        self._augmentation = training.augmentation

    @override
    def on_train_start(self) -> None:
        super().on_train_start()
        # The learning-rate finder trains before on_fit_start, and a loader that was given alone is known only now.
        self._prepare_for_training()
        self._tally = None
        data = self.training_data
        self.bias = (
            prior_bias(data.training, self._extenders, data.batch_size) if isinstance(data, BatchSource) else None
        )

    @override
    def training_step(self, batch: Batch, batch_index: int) -> Tensor:
        for extend in self._extenders:
            batch = extend(batch)
        signal = batch.signal
        for augment in self._augmentation:
            signal = augment(signal, self.network.shape.rate_hz).to(signal.dtype)
        logits = _at_least_float32(self.network(signal, batch.aux))
        class_weights = None if self.class_weights is None else self.class_weights.to(logits.dtype)
        loss = self.loss(logits, batch.label, class_weights)
        for layer in self._penalties:
            loss = loss + layer.collect()
        self._tally = self._tally or EpochTally(logits.shape[1], logits.device)
        self._tally.add(loss, logits, batch.label)
        return loss

    @override
    def on_train_epoch_end(self) -> None:
        if self._tally is None:
            return
        tally, self._tally = self._tally, None
        confusion = self.trainer.strategy.reduce(tally.confusion, reduce_op="sum")
        self.log("train/loss", tally.mean_loss(), prog_bar=True, sync_dist=True)
        self.log("train/learning_rate", self.epoch_rate, sync_dist=True)
        self.log_dict(confusion_scores("train", confusion, self.network.shape.classes), sync_dist=True)
        for extender in self._extenders:
            self.log_dict(extender.epoch_scores(), sync_dist=True)

    @override
    def validation_step(self, batch: Batch, batch_index: int) -> None:
        logits = with_bias(self.network(batch.signal, batch.aux).float(), self.bias)
        # The loss is unweighted, so that it depends neither on the balancer nor on how segments fall into batches.
        self._mean_loss.update(self.loss(logits, batch.label, None), len(logits))
        self._confusion.update(logits.argmax(dim=1), batch.label)

    test_step = validation_step

    @override
    def predict_step(self, batch: Batch, batch_idx: int = 0, dataloader_idx: int = 0) -> Tensor:
        """Return the calibrated probabilities, `[batch, classes]`."""
        logits = with_bias(self.network(batch.signal, batch.aux).float(), self.bias)
        return (logits / self.temperature).softmax(dim=1)

    @override
    def on_validation_epoch_end(self) -> None:
        self.step_plateau(self._log_scores("val"))

    @override
    def on_test_epoch_end(self) -> None:
        self._log_scores("test")

    def _log_scores(self, part: str) -> dict[str, Tensor]:
        scores = {f"{part}/loss": self._mean_loss.compute()}
        self._mean_loss.reset()
        self.confusion = self._confusion.compute()
        self._confusion.reset()
        scores |= confusion_scores(part, self.confusion, self.network.shape.classes)
        for tag, score in scores.items():
            self.log(tag, score, prog_bar=tag.endswith(("/loss", "/macro_f1")), sync_dist=True)
        return scores


def _at_least_float32(logits: Tensor) -> Tensor:
    """Sixteen bits are too few for a loss, and for the weight of a rare class."""
    return logits.to(torch.promote_types(logits.dtype, torch.float32))

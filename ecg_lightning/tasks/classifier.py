"""Supervised training of a network."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import torch
from lightning.pytorch import LightningModule
from torch import Tensor
from torch.optim import Optimizer
from torch.optim.lr_scheduler import LRScheduler, ReduceLROnPlateau
from torchmetrics import MeanMetric
from torchmetrics.classification import MulticlassConfusionMatrix

from ecg_lightning.core.errors import EcgError
from ecg_lightning.datamodules.segments import Batch, BatchExtender, DataShape
from ecg_lightning.networks import CNN1D, NetworkFactory
from ecg_lightning.networks.blocks import ActivityPenalty
from ecg_lightning.tasks.losses import CrossEntropy, Loss
from ecg_lightning.tasks.schedules import CosineDecay

OptimizerFactory = Callable[[Iterable], Optimizer]
SchedulerFactory = Callable[[Optimizer], LRScheduler]


class Classifier(LightningModule):
    """Trains a network on labelled segments.

    Once an epoch it logs `train/loss`, `train/learning_rate`, `val/loss`, `val/accuracy`, `val/macro_f1` and
    `val_f1/<class>`.

    Args:
        shape: Linked from the data.
        network: The architecture; by default CNN1D.
        loss: By default, cross-entropy.
        optimizer: Any of torch's optimizers; by default Adam.
        scheduler: Any of torch's schedulers, stepped once an epoch. ReduceLROnPlateau watches `val/loss` or,
            with `mode: max`, `val/macro_f1`.
    """

    class_weights: Tensor | None

    def __init__(
        self,
        shape: DataShape,
        network: NetworkFactory | None = None,
        loss: Loss | None = None,
        optimizer: OptimizerFactory | None = None,
        scheduler: SchedulerFactory | None = None,
    ) -> None:
        super().__init__()
        # Not defaults in the signature: the parser would hand their settings on to the class that replaces them.
        self.network = (network or CNN1D)(shape)
        self.loss = loss or CrossEntropy()
        self.register_buffer("class_weights", None, persistent=False)
        self.confusion = torch.zeros(0, 0)
        """Of the latest validation or test; rows are truth."""
        self._optimizer, self._scheduler = optimizer or partial(torch.optim.Adam, fused=True), scheduler
        self._penalties: list[ActivityPenalty] = []
        self._extenders: list[BatchExtender] = []  # in a list, so that checkpoints and DDP pass them by
        self._backbone_frozen = False
        self._train_losses: list[Tensor] = []
        self._mean_loss = MeanMetric(nan_strategy="disable")
        self._confusion = MulticlassConfusionMatrix(len(shape.classes), validate_args=False)

    def forward(self, signal: Tensor, aux: Tensor) -> Tensor:
        return self.network(signal, aux)

    def freeze_backbone(self) -> None:
        """Train the head alone. Batch-norm statistics stay as they are too."""
        self.network.requires_grad_(False).head.requires_grad_(True)
        self._backbone_frozen = True

    def configure_optimizers(self) -> Any:
        try:
            optimizer = self._optimizer([weights for weights in self.parameters() if weights.requires_grad])
            scheduler = self._scheduler(optimizer) if self._scheduler else None
        except ValueError as error:
            raise EcgError(f"Check the optimizer and scheduler settings: {error}") from error
        if self._trainer and self.trainer.gradient_clip_val and self.trainer.precision.endswith("mixed"):
            _unfuse(optimizer)
        if scheduler is None:
            return optimizer
        config: dict[str, Any] = {"scheduler": scheduler}
        if isinstance(scheduler, ReduceLROnPlateau):
            config |= {"monitor": "train/loss"}  # Lightning insists on one; see lr_scheduler_step
        return {"optimizer": optimizer, "lr_scheduler": config}

    def lr_scheduler_step(self, scheduler: Any, metric: Any) -> None:
        # Lightning steps a plateau scheduler after the checkpoint is written, so a resumed run would miss
        # that step. It is stepped at the end of validation instead.
        if not isinstance(scheduler, ReduceLROnPlateau):
            scheduler.step()

    def on_fit_start(self) -> None:
        self._penalties = [layer for layer in self.network.modules() if isinstance(layer, ActivityPenalty)]
        training = getattr(getattr(self.trainer, "datamodule", None), "training", None)
        if training is not None and training.loss_weights is not None:
            self.class_weights = torch.tensor(training.loss_weights, dtype=torch.float32, device=self.device)
        if training is not None and training.extender is not None:
            self._extenders = [training.extender.to(self.device)]

    def on_train_start(self) -> None:
        scheduler = self.lr_schedulers()
        if isinstance(scheduler, CosineDecay):
            scheduler.span(self.trainer.max_epochs or 1)

    def on_train_epoch_start(self) -> None:
        if self._backbone_frozen:
            self.network.eval().head.train()
        self._learning_rate = self.trainer.optimizers[0].param_groups[0]["lr"]

    def training_step(self, batch: Batch, batch_index: int) -> Tensor:
        for extend in self._extenders:
            batch = extend(batch)
        loss = self.loss(self.network(batch.signal, batch.aux), batch.label, self.class_weights)
        for layer in self._penalties:
            loss = loss + layer.collect()
        # Logged once an epoch: self.log would cost as much as a small network's whole step.
        self._train_losses.append(loss.detach())
        return loss

    def on_train_epoch_end(self) -> None:
        if self._train_losses:
            loss = torch.stack(self._train_losses).float().mean()
            self._require_finite(self._train_losses[-1])  # not the mean: 16-bit training skips a step that overflows
            self._train_losses.clear()
            self.log("train/loss", loss, prog_bar=True, sync_dist=True)
            self.log("train/learning_rate", float(self._learning_rate), sync_dist=True)
        for extender in self._extenders:
            self.log_dict(extender.epoch_scores(), sync_dist=True)

    def validation_step(self, batch: Batch, batch_index: int) -> None:
        logits = self.network(batch.signal, batch.aux).float()
        # Unweighted, so that it does not depend on the balancer or on how segments fall into batches.
        self._mean_loss.update(self.loss(logits, batch.label, None), len(logits))
        self._confusion.update(logits.argmax(dim=1), batch.label)

    test_step = validation_step

    def on_validation_epoch_end(self) -> None:
        scores = self._log_scores("val")
        if self.trainer.state.fn == "fit" and not self.trainer.sanity_checking:
            scheduler = self.lr_schedulers()
            if isinstance(scheduler, ReduceLROnPlateau):
                scheduler.step(scores["val/macro_f1" if scheduler.mode == "max" else "val/loss"].item())

    def on_test_epoch_end(self) -> None:
        self._log_scores("test")

    def _require_finite(self, loss: Tensor) -> None:
        """Checked before the epoch's checkpoint is written, so the last good one stays."""
        if not loss.isfinite():
            raise EcgError(
                f"The loss became {loss.item()} in epoch {self.current_epoch + 1}, so training stopped. Lower the "
                "learning rate, set --trainer.gradient_clip_val 1, or use --trainer.precision 32."
            )

    def _log_scores(self, part: str) -> dict[str, Tensor]:
        loss, self.confusion = self._mean_loss.compute(), self._confusion.compute()
        self._mean_loss.reset()
        self._confusion.reset()
        self._require_finite(loss)
        right, support = self.confusion.diag(), self.confusion.sum(dim=1)
        f1 = 2 * right / (support + self.confusion.sum(dim=0))
        scores = {f"{part}/loss": loss, f"{part}/macro_f1": f1[support > 0].mean()}
        self.log_dict(scores, prog_bar=True, sync_dist=True)
        self.log(f"{part}/accuracy", right.sum() / support.sum(), sync_dist=True)
        for name, score, count in zip(self.network.shape.classes, f1, support, strict=True):
            if count:
                self.log(f"{part}_f1/{name}", score, sync_dist=True)
        return scores


def _unfuse(optimizer: Optimizer) -> None:
    """Under mixed precision, Lightning refuses to clip the gradients of a fused optimizer."""
    if optimizer.defaults.get("fused"):
        optimizer._step_supports_amp_scaling = False  # type: ignore[attr-defined]
        for settings in (optimizer.defaults, *optimizer.param_groups):
            settings["fused"] = False

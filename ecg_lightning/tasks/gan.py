"""Adversarial training."""

import copy
from typing import Any, cast

import torch
from lightning.pytorch import LightningModule
from torch import Tensor
from torch.nn import functional

from ecg_lightning.core.errors import EcgError
from ecg_lightning.datamodules.segments import Batch, DataShape
from ecg_lightning.networks.gans import NOISE_SIZE, GANArchitecture

_AVERAGE_DECAY = 0.99
_SHOWN = 8


class GANTask(LightningModule):
    """A generator and a discriminator, each with its Adam, on the non-saturating loss.

    Segments are drawn from a running average of the generator's weights, which damps the oscillation of the game.

    Args:
        real: The segments to be learned, from which their mean, spread and range are taken.
    """

    mean: Tensor
    spread: Tensor
    limits: Tensor

    def __init__(
        self,
        shape: DataShape,
        architecture: GANArchitecture,
        real: Batch,
        learning_rate: float = 1e-3,
        moment_weight: float = 0.0,
    ) -> None:
        super().__init__()
        self.automatic_optimization = False
        self.shape = shape
        self.generator, self.discriminator = architecture.build(shape)
        self.average = copy.deepcopy(self.generator).requires_grad_(False)
        self.register_buffer("mean", real.signal.mean(dim=0))
        self.register_buffer("spread", (real.signal - self.mean).square().mean().sqrt().clamp_min(1e-6))
        self.register_buffer("limits", torch.stack(real.signal.aminmax()))
        shown = torch.cat([_spread_out((real.label == label).nonzero()[:, 0]) for label in real.label.unique()])
        self.examples = real.signal[shown], real.label[shown]
        """A few real segments of each class, and their labels, for plots."""
        self._learning_rate, self._moment_weight = learning_rate, moment_weight
        self._losses: list[Tensor] = []

    def configure_optimizers(self) -> Any:
        players = self.generator, self.discriminator
        return [torch.optim.Adam(player.parameters(), self._learning_rate, betas=(0.5, 0.999)) for player in players]

    def training_step(self, batch: Batch, batch_index: int) -> None:
        for_generator, for_discriminator = cast(list, self.optimizers())
        real = (batch.signal - self.mean) / self.spread
        fake = self.generator(torch.randn(len(real), NOISE_SIZE, device=self.device), batch.label)
        on_real, on_fake = self.discriminator(torch.cat([real, fake.detach()]), batch.label.repeat(2)).chunk(2)
        detection = (functional.softplus(-on_real) + functional.softplus(on_fake)).mean()
        self._step(for_discriminator, detection)
        with self.toggled_optimizer(for_generator):
            deception = functional.softplus(-self.discriminator(fake, batch.label)).mean()
            with torch.autocast(self.device.type, enabled=False):  # a small difference of large sums
                gap = self._moment_weight * _moment_gap(real, fake) if self._moment_weight else 0
            self._step(for_generator, deception + gap)
        with torch.no_grad():
            for average, current in zip(self.average.parameters(), self.generator.parameters(), strict=True):
                average.lerp_(current, max(1 - _AVERAGE_DECAY, 2 / (self.global_step + 2)))
        self._losses.append(torch.stack([deception, detection]).detach())

    def _step(self, optimizer: Any, loss: Tensor) -> None:
        optimizer.zero_grad()
        self.manual_backward(loss)
        optimizer.step()

    def on_train_epoch_end(self) -> None:
        losses = torch.stack(self._losses).float().mean(dim=0)
        self._losses.clear()
        if not losses.isfinite().all():
            raise EcgError("The GAN's loss is no longer a number, so training stopped. Lower --balancer.learning_rate.")
        self.log_dict({"loss/generator": losses[0], "loss/discriminator": losses[1]}, prog_bar=True, sync_dist=True)

    @torch.no_grad()
    def sample(self, label: Tensor, seed: int) -> Tensor:
        """A segment for each label, within the range of the real ones."""
        with torch.random.fork_rng(devices=[self.device] if self.device.type == "cuda" else []):
            torch.manual_seed(seed)
            self.average.train()  # dropout was part of the distribution that was learned
            batches = label.to(self.device).split(256)
            made = [self.average(torch.randn(len(own), NOISE_SIZE, device=self.device), own) for own in batches]
        return (torch.cat(made) * self.spread + self.mean).clamp(*self.limits).cpu()


def _moment_gap(real: Tensor, fake: Tensor) -> Tensor:
    """How far two batches differ in mean and covariance. A collapsed generator has no covariance to show."""
    real, fake = real.flatten(1).float(), fake.flatten(1).float()
    means = (real.mean(dim=0) - fake.mean(dim=0)).square().mean()
    real, fake = real - real.mean(dim=0), fake - fake.mean(dim=0)
    # Through products of segments, which are few, and not of samples, which may be thousands.
    squares = (real @ real.T).square().sum() + (fake @ fake.T).square().sum() - 2 * (real @ fake.T).square().sum()
    return means + (squares.clamp_min(1e-8)).sqrt() / real.numel()


def _spread_out(rows: Tensor) -> Tensor:
    return rows[torch.linspace(0, len(rows) - 1, min(_SHOWN, len(rows))).long()]

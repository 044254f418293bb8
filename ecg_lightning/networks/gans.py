"""Generators and discriminators of segments."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import torch
from torch import Tensor, nn
from torch.nn import functional

from ecg_lightning.core.components import Component
from ecg_lightning.core.errors import require_fraction, require_positive
from ecg_lightning.datamodules.segments import DataShape
from ecg_lightning.networks.blocks import in_steps

NOISE_SIZE = 100


class GANArchitecture(Component, ABC):
    conditional: ClassVar[bool] = False
    """Whether one pair serves all classes. If not, each class gets its own."""

    @abstractmethod
    def build(self, shape: DataShape) -> tuple[nn.Module, nn.Module]:
        """`generator(noise [batch, 100], label) -> signal` and `discriminator(signal, label) -> logit [batch]`."""


@dataclass(frozen=True)
class ConvGAN(GANArchitecture):
    """ECG-GAN (Ma et al. 2022): four stages of upsampling and convolution against four convolutions.

    Args:
        width: Multiplies the 128 channels that the generator starts from and the discriminator ends with.
        dropout: In the generator.
    """

    width: float = 1.0
    dropout: float = 0.4

    def __post_init__(self) -> None:
        require_positive(width=self.width)
        require_fraction(dropout=self.dropout)

    def build(self, shape: DataShape) -> tuple[nn.Module, nn.Module]:
        sizes = [max(2, round(channels * self.width)) for channels in (128, 64, 32, 16)]
        classes = len(shape.classes) if self.conditional else 0
        return _ConvGenerator(shape, sizes, self.dropout, classes), _ConvDiscriminator(shape, sizes[::-1], classes)


class ConditionalGAN(ConvGAN):
    """The convolutional pair, told the class (Mirza and Osindero 2014), as Kim et al. (2022) compare with SMOTE."""

    conditional = True


@dataclass(frozen=True)
class BiLSTMGAN(GANArchitecture):
    """A BiLSTM generator against a BiLSTM discriminator (Alipo-on et al.). The paper gives no sizes.

    Args:
        width: Multiplies the 64 units.
        samples_per_step: Samples that each LSTM step writes or reads.
    """

    width: float = 1.0
    samples_per_step: int = 16

    def __post_init__(self) -> None:
        require_positive(width=self.width, samples_per_step=self.samples_per_step)

    def build(self, shape: DataShape) -> tuple[nn.Module, nn.Module]:
        units = max(2, round(64 * self.width))
        return _LSTMGenerator(shape, units, self.samples_per_step), _LSTMDiscriminator(
            shape, units, self.samples_per_step
        )


class _ConvGenerator(nn.Module):
    def __init__(self, shape: DataShape, sizes: list[int], dropout: float, classes: int) -> None:
        super().__init__()
        self._length, self._classes = shape.length, classes
        steps = -(-shape.length // 16)
        self.layers = nn.Sequential(nn.Linear(NOISE_SIZE + classes, sizes[0] * steps), nn.Unflatten(1, (-1, steps)))
        self.layers.append(nn.Dropout(dropout))
        for inputs, outputs in zip(sizes, [*sizes[1:], shape.channels], strict=True):
            self.layers.extend([nn.ReLU(), nn.Upsample(scale_factor=2), nn.Conv1d(inputs, outputs, 6, padding=3)])

    def forward(self, noise: Tensor, label: Tensor) -> Tensor:
        if self._classes:
            noise = torch.cat([noise, NOISE_SIZE**0.5 * functional.one_hot(label, self._classes)], dim=1)
        return self.layers(noise)[..., 4 : 4 + self._length]  # an even kernel adds a sample at each stage


class _ConvDiscriminator(nn.Module):
    def __init__(self, shape: DataShape, sizes: list[int], classes: int) -> None:
        super().__init__()
        self.layers, steps = nn.Sequential(), shape.length
        for inputs, outputs in zip([shape.channels, *sizes], sizes, strict=False):
            self.layers.extend([nn.Conv1d(inputs, outputs, 6, stride=2, padding=3), nn.LeakyReLU(0.2)])
            steps = steps // 2 + 1
        self.verdicts = nn.Linear(sizes[-1] * steps, max(1, classes))

    def forward(self, signal: Tensor, label: Tensor) -> Tensor:
        verdicts = self.verdicts(self.layers(signal).flatten(1))
        return verdicts[:, 0] if verdicts.shape[1] == 1 else verdicts.gather(1, label[:, None])[:, 0]


class _LSTMGenerator(nn.Module):
    def __init__(self, shape: DataShape, units: int, samples_per_step: int) -> None:
        super().__init__()
        self._shape = shape
        steps = -(-shape.length // samples_per_step)
        self.spread = nn.Sequential(nn.Linear(NOISE_SIZE, steps * units), nn.Unflatten(1, (steps, units)))
        self.lstm = nn.LSTM(units, units, batch_first=True, bidirectional=True)
        self.write = nn.Linear(2 * units, shape.channels * samples_per_step)

    def forward(self, noise: Tensor, label: Tensor) -> Tensor:
        # An LSTM's output is small at first, and a standardised signal is not.
        steps = 4 * self.write(self.lstm(self.spread(noise))[0])
        return steps.unflatten(2, (self._shape.channels, -1)).transpose(1, 2).flatten(2)[..., : self._shape.length]


class _LSTMDiscriminator(nn.Module):
    def __init__(self, shape: DataShape, units: int, samples_per_step: int) -> None:
        super().__init__()
        self._samples_per_step = samples_per_step
        self.read = nn.Sequential(nn.Linear(shape.channels * samples_per_step, units), nn.LeakyReLU(0.2))
        self.lstm = nn.LSTM(units, units, batch_first=True, bidirectional=True)
        self.verdict = nn.Linear(2 * units * -(-shape.length // samples_per_step), 1)

    def forward(self, signal: Tensor, label: Tensor) -> Tensor:
        return self.verdict(self.lstm(self.read(in_steps(signal, self._samples_per_step)))[0].flatten(1))[:, 0]

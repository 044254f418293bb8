"""What BeatNet and RhythmNet share."""

from abc import abstractmethod

import torch
from torch import Tensor, nn
from torch.nn import functional

from ecg_lightning.core.errors import require_positive
from ecg_lightning.networks.base import Network

_PATCH = 4
"""Samples per step of the wave encoder's first layer, which reads two such patches."""


class Committee(Network):
    """Members whose logits are averaged. In training each takes its own part of a batch, so they err differently."""

    @abstractmethod
    def _new_member(self) -> nn.Module:
        """Maps `signal` and `aux` to `[batch, units]`."""

    def _assemble(self, members: int, units: int) -> None:
        require_positive(members=members)
        self._units = units
        self.members = nn.ModuleList(self._new_member() for _ in range(members))
        self.head = self.new_head(len(self.shape.classes))

    def features(self, signal: Tensor, aux: Tensor) -> Tensor:
        count = len(self.members)
        if not self.training or len(signal) < count:
            return torch.cat([member(signal, aux) for member in self.members], dim=1) / count
        # Every count-th segment, because a batch has its real segments first.
        features = signal.new_zeros(len(signal), count, self._units)
        for number, member in enumerate(self.members):
            features[number::count, number] = member(signal[number::count], aux[number::count])
        return features.flatten(1)

    def new_head(self, classes: int) -> nn.Module:
        return nn.Linear(len(self.members) * self._units, classes)


class WaveEncoder(nn.Module):
    """Reads aligned beats. In training they are flipped, stretched and rescaled, like another patient's.

    Its two strided convolutions are written as dense layers on patches, which a CPU runs over twice as fast.
    """

    def __init__(self, channels: int, length: int, sizes: tuple[int, int, int]) -> None:
        super().__init__()
        self._steps = length // _PATCH // 2 - 1
        self.fine = nn.Linear(2 * _PATCH * channels, sizes[0])
        self.coarse = nn.Linear(2 * sizes[0], sizes[1])
        self.whole = nn.Linear(self._steps * sizes[1], sizes[2])

    def forward(self, waves: Tensor) -> Tensor:
        waves = _varied(waves) if self.training else waves
        patches = waves.transpose(1, 2).reshape(-1, 2 * self._steps + 2, self.fine.in_features // 2)
        maps = functional.relu(self.fine(torch.cat([patches[:, :-2], patches[:, 1:-1]], dim=2)))
        maps = functional.relu(self.coarse(maps.reshape(-1, self._steps, self.coarse.in_features)))
        return functional.relu(self.whole(maps.flatten(1)))


def _varied(waves: Tensor) -> Tensor:
    stretch, shift, gain, flip = 2 * torch.rand(4, len(waves), 1, 1, device=waves.device) - 1
    length = waves.shape[2]
    time = torch.arange(length, device=waves.device) - 0.45 * length
    position = (time * (0.2 * stretch).exp() + 0.45 * length + 2 * shift).clamp(0, length - 1.001)
    left = position.long().expand_as(waves)
    waves = waves.gather(2, left).lerp(waves.gather(2, left + 1), position.frac().to(waves.dtype))
    return waves * ((0.25 * gain).exp() * (flip + 0.4).sign())

"""Our beat classifier for patients it has never seen."""

import torch
from torch import Tensor, nn

from ecg_lightning.core.errors import require, require_fraction
from ecg_lightning.datamodules.segments import DataShape
from ecg_lightning.networks.base import Network
from ecg_lightning.networks.blocks import convolution_with_norm
from ecg_lightning.preprocessing.beat_context import NEIGHBOURS, SUMMARIES, BeatContext
from ecg_lightning.preprocessing.templates import FEATURES

_BEATS = 2 * NEIGHBOURS + 1


class WaveEncoder(nn.Module):
    """A small CNN over aligned beats. In training they are flipped, stretched and rescaled, like another patient's."""

    def __init__(self, shape: DataShape, sizes: list[int], dropout: float) -> None:
        super().__init__()
        self.layers, steps = nn.Sequential(), shape.length
        for inputs, outputs in zip([shape.channels, *sizes], sizes[:-1], strict=False):
            self.layers.extend([convolution_with_norm(inputs, outputs, 5, stride=2), nn.ReLU()])
            steps = (steps + 1) // 2
        self.layers.extend([nn.Flatten(), nn.Dropout(dropout), nn.Linear(sizes[-2] * steps, sizes[-1]), nn.ReLU()])

    def forward(self, waves: Tensor) -> Tensor:
        if self.training:
            stretch, shift, gain, flip = 2 * torch.rand(4, len(waves), 1, 1, device=waves.device) - 1
            length = waves.shape[2]
            time = torch.arange(length, device=waves.device) - 0.45 * length
            position = (time * (0.2 * stretch).exp() + 0.45 * length + 2 * shift).clamp(0, length - 1.001)
            left = position.long().expand_as(waves)
            waves = waves.gather(2, left).lerp(waves.gather(2, left + 1), position.frac().to(waves.dtype))
            waves = waves * (0.25 * gain).exp() * (flip + 0.4).sign()
        return self.layers(waves)


class BeatNet(Network):
    """Judges a beat by how it differs from the patient's dominant beat, and by its place in the rhythm.

    A CNN reads the three waves of `BeatContext`, another reads the sequence of 17 beats, and two dense layers join
    them.

    Args:
        width: Multiplies the filters and units.
        dropout: Before the dense layers.
        wave_dropout: In training, the share of beats judged without their waves, which vary most between patients.
    """

    def __init__(self, shape: DataShape, width: float = 1.0, dropout: float = 0.2, wave_dropout: float = 0.2) -> None:
        super().__init__(shape, width)
        require_fraction(dropout=dropout, wave_dropout=wave_dropout)
        require(shape.aux_features == BeatContext().aux_features, "BeatNet needs the BeatContext segmenter.")
        self._wave_dropout = wave_dropout
        maps, wave_units, self._units = map(self.scaled, (32, 32, 96))
        self.waves = WaveEncoder(shape, [*map(self.scaled, (16, 24, 32)), wave_units], dropout)
        self.sequence = nn.Sequential(
            *(nn.Conv1d(FEATURES, maps, 3), nn.ReLU()), *(nn.Conv1d(maps, maps, 3), nn.ReLU())
        )
        joined = wave_units + 5 * maps + 3 * FEATURES + SUMMARIES
        self.dense = nn.Sequential(
            *(nn.Linear(joined, self._units), nn.ReLU(), nn.Dropout(dropout)),
            *(nn.Linear(self._units, self._units), nn.ReLU()),
        )
        self.head = self.new_head(len(shape.classes))

    def features(self, signal: Tensor, aux: Tensor) -> Tensor:
        if self.training:
            aux = aux + 0.05 * torch.randn_like(aux)
        beats = aux[:, :-SUMMARIES].reshape(-1, FEATURES, _BEATS)
        maps = self.sequence(beats)
        middle = (_BEATS - 4) // 2
        waves = self.waves(signal)
        if self.training:
            waves = waves * (torch.rand_like(waves[:, :1]) > self._wave_dropout)
        parts = (
            waves,
            maps[:, :, middle - 1 : middle + 2].flatten(1),
            maps.mean(dim=2),
            maps.amax(dim=2),
            beats[:, :, NEIGHBOURS - 1 : NEIGHBOURS + 2].flatten(1),
            aux[:, -SUMMARIES:],
        )
        return self.dense(torch.cat(parts, dim=1))

    def new_head(self, classes: int) -> nn.Module:
        return nn.Linear(self._units, classes)

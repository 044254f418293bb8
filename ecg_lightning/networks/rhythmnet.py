"""Our rhythm classifier."""

import torch
from torch import Tensor, nn

from ecg_lightning.core.errors import require, require_fraction
from ecg_lightning.datamodules.segments import DataShape
from ecg_lightning.networks.base import Network
from ecg_lightning.networks.beatnet import WaveEncoder
from ecg_lightning.preprocessing import templates

MOST_BEATS = 64
BEAT_FEATURES = 2 + templates.FEATURES
"""The first is 1 for a beat and 0 for padding."""
SUMMARIES = 28


class RhythmNet(Network):
    """Judges a window by the irregularity of its beats and by its median waveform, from `RhythmContext`.

    Args:
        width: Multiplies the filters and units.
        dropout: Before the dense layers.
    """

    def __init__(self, shape: DataShape, width: float = 1.0, dropout: float = 0.3) -> None:
        super().__init__(shape, width)
        require_fraction(dropout=dropout)
        require(
            shape.aux_features == BEAT_FEATURES * MOST_BEATS + SUMMARIES, "RhythmNet needs the RhythmContext segmenter."
        )
        maps, wave_units, self._units = map(self.scaled, (32, 32, 96))
        self.waves = WaveEncoder(shape, [*map(self.scaled, (16, 24, 32)), wave_units], dropout)
        self.sequence = nn.Sequential(
            *(nn.Conv1d(BEAT_FEATURES, maps, 3, padding=1), nn.ReLU()),
            *(nn.Conv1d(maps, maps, 3, padding=1), nn.ReLU()),
        )
        self.dense = nn.Sequential(
            *(nn.Linear(wave_units + 2 * maps + SUMMARIES, self._units), nn.ReLU(), nn.Dropout(dropout)),
            *(nn.Linear(self._units, self._units), nn.ReLU()),
        )
        self.head = self.new_head(len(shape.classes))

    def features(self, signal: Tensor, aux: Tensor) -> Tensor:
        is_beat = aux[:, None, :MOST_BEATS]
        if self.training:
            aux = aux + 0.05 * torch.randn_like(aux)
        maps = self.sequence(aux[:, :-SUMMARIES].reshape(-1, BEAT_FEATURES, MOST_BEATS) * is_beat) * is_beat
        mean = maps.sum(dim=2) / is_beat.sum(dim=2).clamp_min(1)
        return self.dense(torch.cat([self.waves(signal), mean, maps.amax(dim=2), aux[:, -SUMMARIES:]], dim=1))

    def new_head(self, classes: int) -> nn.Module:
        return nn.Linear(self._units, classes)

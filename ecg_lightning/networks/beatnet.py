"""Our beat classifier for patients it has never seen."""

import torch
from torch import Tensor, nn
from typing_extensions import override

from ecg_lightning.core.errors import require, require_fraction
from ecg_lightning.datamodules.segments import DataShape
from ecg_lightning.networks.committee import Committee, WaveEncoder, dense_layers, jittered, on_every_step
from ecg_lightning.preprocessing.beat_context import SEQUENCE_BEATS, SEQUENCE_SIZE, BeatContext
from ecg_lightning.preprocessing.features.templates import FEATURES

# Layer sizes at a width of 1.
_WAVE_SIZES = (24, 32, 48)
_SEQUENCE_FILTERS = 32
_UNITS = 96

_KERNEL_BEATS = 3
_MIDDLE_BEATS = 3  # the beat and its two neighbours
_POOLINGS = 2  # mean and maximum


class BeatNet(Committee):
    """Judges a beat by how it differs from the patient's dominant beat, and by its place in the rhythm.

    In each member, one small CNN reads the waves of `BeatContext`, another reads the sequence of 17 beats, and two
    dense layers join them.

    Args:
        shape: The classes and sizes of the data, which `BeatContext` must have cut.
        width: Multiplies the filters and units.
        members: The number of networks whose logits are averaged. They share out each training batch.
        dropout: The share of units dropped between the dense layers.
        wave_dropout: In training, the share of beats judged without their waves, which vary most between patients.
    """

    def __init__(
        self, shape: DataShape, width: float = 1.0, members: int = 2, dropout: float = 0.2, wave_dropout: float = 0.2
    ) -> None:
        super().__init__(shape, width)
        require_fraction(dropout=dropout, wave_dropout=wave_dropout)
        require(shape.aux_features == BeatContext().aux_features, "BeatNet needs the BeatContext segmenter.")
        self._dropout = dropout
        self._wave_dropout = wave_dropout
        self._assemble(members, self.scaled(_UNITS))

    @override
    def _new_member(self) -> nn.Module:
        return _Member(
            waves=self._new_wave_encoder(_WAVE_SIZES),
            other_features=self.shape.aux_features - SEQUENCE_SIZE,
            filters=self.scaled(_SEQUENCE_FILTERS),
            units=self._units,
            dropout=self._dropout,
            wave_dropout=self._wave_dropout,
        )


class _Member(nn.Module):
    def __init__(
        self, waves: WaveEncoder, other_features: int, filters: int, units: int, dropout: float, wave_dropout: float
    ) -> None:
        super().__init__()
        self._wave_dropout = wave_dropout
        self.waves = waves
        # Two convolutions along the beats, written as dense layers.
        self.sequence = nn.ModuleList(
            [
                nn.Linear(_KERNEL_BEATS * len(FEATURES), filters),
                nn.Linear(_KERNEL_BEATS * filters, filters),
            ]
        )
        from_sequence = (_MIDDLE_BEATS + _POOLINGS) * filters + _MIDDLE_BEATS * len(FEATURES)
        self.dense = dense_layers(waves.out_features + from_sequence + other_features, units, dropout)

    def forward(self, signal: Tensor, aux: Tensor) -> Tensor:
        wave_features = self.waves(signal)
        if self.training:
            aux = jittered(aux)
            keeps_waves = torch.rand_like(wave_features[:, :1]) > self._wave_dropout
            wave_features = wave_features * keeps_waves

        beats = aux[:, :SEQUENCE_SIZE].reshape(-1, len(FEATURES), SEQUENCE_BEATS).transpose(1, 2)
        maps = beats
        for layer in self.sequence:
            assert isinstance(layer, nn.Linear)
            steps = _beside_neighbours(maps)
            maps = on_every_step(layer, steps).reshape(-1, steps.shape[1], layer.out_features)

        parts = [
            wave_features,
            _middle_beats(maps),
            maps.mean(dim=1),
            maps.max(dim=1).values,
            _middle_beats(beats),
            aux[:, SEQUENCE_SIZE:],
        ]
        return self.dense(torch.cat(parts, dim=1))


def _beside_neighbours(beats: Tensor) -> Tensor:
    """Turn `[batch, beats, features]` into `[batch, beats - 2, 3 × features]`: the previous, this and the next beat."""
    return torch.cat([beats[:, :-2], beats[:, 1:-1], beats[:, 2:]], dim=2)


def _middle_beats(beats: Tensor) -> Tensor:
    """Turn `[batch, beats, features]` into `[batch, _MIDDLE_BEATS × features]`."""
    first = (beats.shape[1] - _MIDDLE_BEATS) // 2
    return beats[:, first : first + _MIDDLE_BEATS].flatten(1)

"""What BeatNet and RhythmNet share."""

from abc import abstractmethod

import torch
from torch import Tensor, nn
from torch.nn import functional
from typing_extensions import override

from ecg_lightning.core.errors import require_positive
from ecg_lightning.networks.base import Network

_PATCH = 4  # samples per step of the wave encoder's first layer, which reads two such patches
_FEATURE_JITTER = 0.17  # the width of a uniform noise, whose standard deviation is then about 0.05

# How far waves are varied in training, each way.
_LARGEST_LOG_STRETCH = 0.2
_LARGEST_SHIFT = 2  # samples
_LARGEST_LOG_GAIN = 0.25
_FLIP_BELOW = -0.4  # of a draw from -1 to 1, so three waves in ten are flipped
_R_PEAK_POSITION = 0.45  # as a share of a wave's length
_END_CLEARANCE = 1.001  # samples; interpolation needs one more sample to the right


class Committee(Network):
    """Averages the logits of several members.

    In training each member takes a different part of the batch, so they err differently.
    """

    @abstractmethod
    def _new_member(self) -> nn.Module:
        """Return a module that maps `signal` and `aux` to `[batch, units]`."""

    def _assemble(self, members: int, units: int) -> None:
        """Build the members, each with `units` outputs, and the head. A subclass calls this last."""
        require_positive(members=members)
        self._units = units
        self.members = nn.ModuleList(self._new_member() for _ in range(members))
        self.head = self.new_head(len(self.shape.classes))

    @override
    def features(self, signal: Tensor, aux: Tensor) -> Tensor:
        count = len(self.members)
        if self.training and len(signal) >= count:
            return self._features_of_shared_batch(signal, aux)
        outputs = [member(signal, aux) for member in self.members]
        return torch.cat(outputs, dim=1) / count

    @override
    def new_head(self, classes: int) -> nn.Module:
        return nn.Linear(len(self.members) * self._units, classes)

    def _new_wave_encoder(self, sizes: tuple[int, int, int]) -> "WaveEncoder":
        """Return an encoder for this network's segments, given its sizes at a width of 1."""
        fine_filters, coarse_filters, units = (self.scaled(size) for size in sizes)
        return WaveEncoder(self.shape.channels, self.shape.length, (fine_filters, coarse_filters, units))

    def _features_of_shared_batch(self, signal: Tensor, aux: Tensor) -> Tensor:
        """Give each segment to one member, and leave the other members' features at 0."""
        count = len(self.members)
        features = signal.new_zeros(len(signal), count, self._units)
        for number, member in enumerate(self.members):
            rows = slice(number, None, count)  # interleaved, because a batch has its real segments first
            features[rows, number] = member(signal[rows], aux[rows])
        return features.flatten(1)


class WaveEncoder(nn.Module):
    """Reads aligned beats. In training they are flipped, stretched and rescaled, like another patient's.

    Its two strided convolutions are written as dense layers on patches, which a CPU runs over twice as fast.

    Args:
        channels: Waves in a segment.
        length: Samples in a wave, a multiple of 8.
        sizes: The filters of the two convolutions, and the units of the dense layer after them.
    """

    def __init__(self, channels: int, length: int, sizes: tuple[int, int, int]) -> None:
        super().__init__()
        fine_filters, coarse_filters, units = sizes
        self._patch_size = _PATCH * channels
        coarse_steps = length // _PATCH // 2 - 1
        self._patches = 2 * coarse_steps + 2
        self.fine = nn.Linear(2 * self._patch_size, fine_filters)
        self.coarse = nn.Linear(2 * fine_filters, coarse_filters)
        self.whole = nn.Linear(coarse_steps * coarse_filters, units)

    @property
    def out_features(self) -> int:
        """The number of features for each segment."""
        return self.whole.out_features

    def forward(self, waves: Tensor) -> Tensor:
        """Map `[batch, channels, length]` to `[batch, out_features]`."""
        if self.training:
            waves = _randomly_varied(waves)
        patches = waves.transpose(1, 2).reshape(-1, self._patches, self._patch_size)
        # Each step reads two patches. The last patch is left out, so that the number of steps is even.
        features = torch.cat([patches[:, :-2], patches[:, 1:-1]], dim=2)
        for layer in (self.fine, self.coarse, self.whole):
            features = on_every_step(layer, features)
        return features


def on_every_step(layer: nn.Linear, steps: Tensor) -> Tensor:
    """Cut a tensor into rows of the layer's input size, and return their ReLU outputs as `[rows, units]`.

    onnxruntime adds the bias and applies the ReLU within the product only if its input has two axes.
    """
    return functional.relu(layer(steps.reshape(-1, layer.in_features)))


def dense_layers(inputs: int, units: int, dropout: float) -> nn.Sequential:
    """Return the two dense layers with which a member ends."""
    return nn.Sequential(
        nn.Linear(inputs, units),
        nn.ReLU(),
        nn.Dropout(dropout),
        nn.Linear(units, units),
        nn.ReLU(),
    )


def jittered(aux: Tensor) -> Tensor:
    """Add a little uniform noise to auxiliary features, for training."""
    return aux + _FEATURE_JITTER * (torch.rand_like(aux) - 0.5)


def _randomly_varied(waves: Tensor) -> Tensor:
    """Stretch each segment about its R peak, shift it, rescale it and perhaps flip it."""
    draws = 2 * torch.rand(4, len(waves), 1, 1, device=waves.device) - 1
    stretch_draw, shift_draw, gain_draw, flip_draw = draws
    stretch = (_LARGEST_LOG_STRETCH * stretch_draw).exp()
    shift = _LARGEST_SHIFT * shift_draw
    gain = (_LARGEST_LOG_GAIN * gain_draw).exp()
    polarity = (flip_draw - _FLIP_BELOW).sign()

    length = waves.shape[2]
    r_peak = _R_PEAK_POSITION * length
    from_r_peak = torch.arange(length, device=waves.device) - r_peak
    positions = (from_r_peak * stretch + r_peak + shift).clamp(0, length - _END_CLEARANCE)
    return _interpolated(waves, positions) * (gain * polarity)


def _interpolated(waves: Tensor, positions: Tensor) -> Tensor:
    """Read `[batch, channels, length]` at fractional `positions`, `[batch, 1, length]`."""
    left = positions.long().expand_as(waves)
    left_values = waves.gather(2, left)
    right_values = waves.gather(2, left + 1)
    return left_values.lerp(right_values, positions.frac().to(waves.dtype))

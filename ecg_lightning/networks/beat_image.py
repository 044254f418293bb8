"""Drawing a batch of beats as images."""

import math

import torch
from torch import Tensor, nn

from ecg_lightning.core.errors import require, require_positive

_MARGIN = 0.05  # of the curve's extent, as in Matplotlib


class BeatImage(nn.Module):
    """Draws `[batch, channels, length]` as `[batch, channels, size, size]`: ink is 1, paper 0.

    Each curve is scaled to fill its image. A pixel's ink falls off with its distance from the line, which
    anti-aliases it. In training, the pixel grid is turned before that distance is taken, so rotation adds no blur.
    """

    axis: Tensor

    def __init__(self, length: int, size: int = 128, line_width_px: float = 1.5, rotation_deg: float = 0) -> None:
        super().__init__()
        require_positive(image_size=size, line_width_px=line_width_px)
        require(0 <= rotation_deg <= 180, f"rotation_deg must be from 0 to 180, not {rotation_deg}.")
        self.rotation_rad = math.radians(rotation_deg)
        self._extent_px = size / (1 + 2 * _MARGIN)
        self._step_px = self._extent_px / (length - 1)
        self._reach_px = line_width_px / 2 + 0.5
        self._length = length
        self.register_buffer("axis", torch.arange(size) - (size - 1) / 2, persistent=False)

    def forward(self, signal: Tensor) -> Tensor:
        angle = None
        if self.training and self.rotation_rad:
            angle = (2 * torch.rand(len(signal), device=signal.device) - 1) * self.rotation_rad
        return self.draw(signal, angle)

    def draw(self, signal: Tensor, angle_rad: Tensor | None = None) -> Tensor:
        """`angle_rad` turns each image anticlockwise."""
        signal, size = signal.float(), len(self.axis)
        low, high = signal.amin(dim=-1, keepdim=True), signal.amax(dim=-1, keepdim=True)
        height = (signal - (high + low) / 2) / (high - low).clamp_min(1e-6) * self._extent_px
        rise = height[..., 1:] - height[..., :-1]
        inverse_square = 1 / (self._step_px**2 + rise**2)
        x, y = self.axis.view(1, 1, 1, size), -self.axis.view(1, 1, size, 1)
        if angle_rad is not None:
            cos, sin = angle_rad.cos().view(-1, 1, 1, 1), angle_rad.sin().view(-1, 1, 1, 1)
            x, y = x * cos + y * sin, y * cos - x * sin
        x = x + self._extent_px / 2

        # Only the few pieces of the line that are near a pixel's column can ink it.
        first = ((x - self._reach_px) / self._step_px).floor()
        nearest = None
        for offset in range(math.ceil(2 * self._reach_px / self._step_px) + 1):
            piece = (first + offset).clamp(0, self._length - 2)
            index = piece.long().flatten(2).expand(signal.shape[0], signal.shape[1], -1)
            start, slope, scale = (
                values.gather(2, index).unflatten(2, (-1, size)) for values in (height, rise, inverse_square)
            )
            right, up = x - piece * self._step_px, y - start
            along = ((right * self._step_px + up * slope) * scale).clamp(0, 1)
            square = (right - along * self._step_px) ** 2 + (up - along * slope) ** 2
            nearest = square if nearest is None else torch.minimum(nearest, square)
        assert nearest is not None
        return (self._reach_px - nearest.clamp_min(1e-8).sqrt()).clamp(0, 1)

"""The contract of all networks."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace

import torch
from torch import Tensor, nn

from ecg_lightning.core.components import Component
from ecg_lightning.core.errors import require, require_positive
from ecg_lightning.datamodules.segments import DataShape


class Network(Component, nn.Module, ABC):
    """Maps `signal [batch, channels, length]` and `aux [batch, features]` to `logits [batch, classes]`.

    A subclass takes `shape` first and a `width`, builds its layers, and ends with
    `self.head = self.new_head(len(shape.classes))`.
    """

    head: nn.Module

    def __init__(self, shape: DataShape, width: float = 1.0) -> None:
        super().__init__()
        require_positive(width=width)
        self.shape = shape
        self.width = width

    @abstractmethod
    def features(self, signal: Tensor, aux: Tensor) -> Tensor:
        """What the head sees: `[batch, features]`."""

    @abstractmethod
    def new_head(self, classes: int) -> nn.Module:
        """A freshly initialised head."""

    def forward(self, signal: Tensor, aux: Tensor) -> Tensor:
        return self.head(self.features(signal, aux))

    def attention(self, signal: Tensor, aux: Tensor) -> dict[str, Tensor]:
        """`[batch, positions]` attention weights for the report, by what the positions are."""
        return {}

    @property
    def device(self) -> torch.device:
        return next(self.parameters()).device

    def replace_head(self, classes: Sequence[str]) -> None:
        self.shape = self.init_args["shape"] = replace(self.shape, classes=tuple(classes))
        self.head = self.new_head(len(classes)).to(self.device)

    def scaled(self, units: int) -> int:
        """A layer's size after `width`."""
        return max(2, round(units * self.width))

    def require_length(self, shortest: int) -> None:
        require(
            self.shape.length >= shortest,
            f"{type(self).__name__} needs segments of at least {shortest} samples, not {self.shape.length}. "
            "Lengthen the segments or raise rate_hz.",
        )


NetworkFactory = Callable[[DataShape], Network]
"""A network class, or a `functools.partial` of one with its settings. In YAML, a `class_path`."""

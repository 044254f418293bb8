"""Two trained networks as one classifier (Zubair et al. 2023)."""

from collections.abc import Sequence
from dataclasses import replace

import torch
from torch import Tensor, nn

from ecg_lightning.core.errors import require
from ecg_lightning.datamodules.segments import DataShape
from ecg_lightning.networks.base import Network


class _Cascade(nn.Module):
    def __init__(self, first: nn.Module, second: nn.Module) -> None:
        super().__init__()
        self.first, self.second = first, second

    def forward(self, features: Tensor) -> Tensor:
        one, two = features.chunk(2, dim=1)
        gate, kinds = self.first(one), self.second(two)
        # The best of step two stands at step one's score for "the rest", so the largest logit is exactly the
        # cascade's decision.
        return torch.cat([gate[:, :1], gate[:, 1:] + kinds - kinds.amax(dim=1, keepdim=True)], dim=1)


class TwoStepNetwork(Network):
    """`first` tells the first class from the rest, and `second`, of the same architecture, tells those apart.

    A recipe with `two_step: true` trains and joins them.
    """

    def __init__(self, shape: DataShape, first: Network, second: Network) -> None:
        super().__init__(shape)
        self.first, self.second = first, second
        heads = first.head, second.head
        first.head, second.head = nn.Identity(), nn.Identity()
        self.head = _Cascade(*heads)

    def features(self, signal: Tensor, aux: Tensor) -> Tensor:
        return torch.cat([self.first.features(signal, aux), self.second.features(signal, aux)], dim=1)

    def attention(self, signal: Tensor, aux: Tensor) -> dict[str, Tensor]:
        steps = enumerate((self.first, self.second), start=1)
        return {f"{axis}, step {n}": mask for n, step in steps for axis, mask in step.attention(signal, aux).items()}

    def new_head(self, classes: int) -> nn.Module:
        require(classes >= 3, "A two-step network needs at least three classes.")
        return _Cascade(self.first.new_head(2), self.second.new_head(classes - 1))

    def replace_head(self, classes: Sequence[str]) -> None:
        super().replace_head(classes)
        self.second.shape = self.second.init_args["shape"] = replace(self.second.shape, classes=tuple(classes[1:]))

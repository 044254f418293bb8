"""Layers that several networks use."""

from torch import Tensor, nn


class ActivityPenalty(nn.Module):
    """Passes its input on and, in training, notes its L2 penalty, which the classifier adds to the loss."""

    def __init__(self, strength: float) -> None:
        super().__init__()
        self.strength = strength
        self._penalty: Tensor | float = 0.0

    def forward(self, activity: Tensor) -> Tensor:
        if self.training and self.strength:
            self._penalty = activity.square().sum() * (self.strength / len(activity))
        return activity

    def collect(self) -> Tensor | float:
        penalty, self._penalty = self._penalty, 0.0
        return penalty

"""Learning-rate schedules that torch lacks."""

import math

from torch.optim import Optimizer
from torch.optim.lr_scheduler import LRScheduler


class CosineDecay(LRScheduler):
    """Lowers the rate along a half cosine over `trainer.max_epochs`, which need not be typed a second time."""

    def __init__(self, optimizer: Optimizer) -> None:
        self.epochs = 1
        super().__init__(optimizer)

    def get_lr(self) -> list:
        return [rate * (1 + math.cos(math.pi * min(1, self.last_epoch / self.epochs))) / 2 for rate in self.base_lrs]

    def span(self, epochs: int) -> None:
        self.epochs = max(1, epochs)
        for group, rate in zip(self.optimizer.param_groups, self.get_lr(), strict=True):
            group["lr"] = rate

"""Adding up an epoch's training steps."""

import torch
from torch import Tensor


class EpochTally:
    """Sums the losses and counts the confusions of training steps, in place.

    `self.log` in every step would cost as much as a small network's whole step. Keeping each step's tensors for the
    end of the epoch would fragment the heap, so that memory grew with the steps.

    Attributes:
        steps: How many have been added.
        confusion: `[classes, classes]`, whose rows are the truth.
    """

    def __init__(self, classes: int, device: torch.device) -> None:
        self.steps = 0
        self.confusion = torch.zeros(classes, classes, dtype=torch.long, device=device)
        self._loss_sum = torch.zeros((), dtype=torch.float32, device=device)

    def add(self, loss: Tensor, logits: Tensor, label: Tensor) -> None:
        """Add a step's mean loss, its `logits [batch, classes]` and its `label [batch]`."""
        self.steps += 1
        self._loss_sum += loss.detach()
        cells = label.long() * len(self.confusion) + logits.argmax(dim=1)
        self.confusion.view(-1).scatter_add_(0, cells, torch.ones_like(cells))

    def mean_loss(self) -> Tensor:
        """Return the mean of the steps' losses."""
        return self._loss_sum / self.steps

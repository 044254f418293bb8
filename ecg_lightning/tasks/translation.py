"""Major-to-minor translation: Algorithm 1 of Zubair et al. (2023)."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ecg_lightning.datamodules.segments import Batch, BatchExtender
from ecg_lightning.networks import Network

_START_NOISE = 0.01


def effective_number(counts: np.ndarray, beta: float) -> np.ndarray:
    """How many distinct samples `counts` are worth (Cui et al. 2019)."""
    return (1 - beta**counts) / (1 - beta)


def translation_loss(seed_probability: Tensor, target_probability: Tensor, margin: float) -> Tensor:
    """Eq. 3. As printed there, the margin is a constant: it moves the value but not the gradient."""
    return margin + (seed_probability - target_probability) ** 2


class Translator(BatchExtender):
    """Adds majority segments to each batch, moved until a frozen base model takes them for a minority class.

    Steps are measured in the spread of the data, for the signal and for each auxiliary feature, so that one step
    size suits both. A gradient longer than 1 in those units is cut to 1.

    Args:
        base: Trained on the imbalanced data. Its weights and statistics never change.
        sample: Training segments, from which spreads and ranges are taken.
        counts: Training segments per class.
    """

    signal_unit: Tensor
    aux_unit: Tensor
    aux_limits: Tensor

    def __init__(
        self,
        base: Network,
        sample: Batch,
        counts: np.ndarray,
        steps: int,
        step_size: float,
        threshold: float,
        margin: float,
    ) -> None:
        super().__init__()
        self.base = base.requires_grad_(False)
        self._majority = int(counts.argmax())
        self._minorities = [label for label, count in enumerate(counts) if count and label != self._majority]
        self._steps, self._step_size, self._threshold, self._margin = steps, step_size, threshold, margin
        self.register_buffer("signal_unit", sample.signal.std() * sample.signal[0].numel() ** 0.5)
        self.register_buffer("aux_unit", (sample.aux - sample.aux.mean(dim=0)).square().mean(dim=0).sqrt())
        self.register_buffer("aux_limits", torch.stack([sample.aux.amin(dim=0), sample.aux.amax(dim=0)]))
        self._tried = self._accepted = 0
        self.base.eval()
        for layer in self.base.modules():
            if isinstance(layer, nn.RNNBase):  # cuDNN gives no gradient in evaluation mode
                layer.train()

    def forward(self, batch: Batch) -> Batch:
        _, translated, accepted = self.translate(batch)
        self._tried += len(accepted)
        self._accepted += int(accepted.sum())
        return Batch(*(torch.cat([real, made[accepted]]) for real, made in zip(batch, translated, strict=True)))

    def epoch_scores(self) -> dict[str, float]:
        share = self._accepted / max(1, self._tried)
        self._tried = self._accepted = 0
        return {"train/translations_accepted": share}

    def translate(self, batch: Batch) -> tuple[Batch, Batch, Tensor]:
        """The seeds, their translations with the new labels, and which of these pass the threshold."""
        with torch.no_grad():
            probability = self.base(batch.signal, batch.aux).float().softmax(dim=1)
        rows, target = self._choose_seeds(batch.label, probability)
        seeds = Batch(*(values[rows] for values in batch))
        signal, aux = seeds.signal, seeds.aux
        if not len(rows):
            return seeds, seeds, torch.zeros_like(rows, dtype=torch.bool)
        signal = signal + _START_NOISE * signal.std() * torch.randn_like(signal)
        for _ in range(self._steps):
            signal, aux = self._step(signal, aux, target, probability[rows, self._majority])
        with torch.no_grad():
            reached = self.base(signal, aux).float().softmax(dim=1).gather(1, target[:, None])[:, 0]
        return seeds, Batch(signal, aux, target, torch.full_like(seeds.index, -1)), reached >= self._threshold

    def _choose_seeds(self, label: Tensor, probability: Tensor) -> tuple[Tensor, Tensor]:
        """For each minority class, the majority segments that the base model finds likeliest to be of it.

        Eq. 2 as printed is the inverse of the effective number, and so no count. Here a class gets as many seeds
        as its effective number in the batch falls short of the majority's, with β = (N − 1) / N.
        """
        counts = label.bincount(minlength=probability.shape[1]).cpu().numpy()
        worth = effective_number(counts, beta=1 - 1 / len(label))
        candidates = (label == self._majority).nonzero()[:, 0]
        rows, targets = [candidates[:0]], [candidates[:0]]
        for minority in self._minorities:
            wanted = int(np.clip(round(worth[self._majority] - worth[minority]), 0, len(candidates)))
            rows.append(candidates[probability[candidates, minority].topk(wanted).indices])
            targets.append(torch.full_like(rows[-1], minority))
        return torch.cat(rows), torch.cat(targets)

    def _step(self, signal: Tensor, aux: Tensor, target: Tensor, seed_probability: Tensor) -> tuple[Tensor, Tensor]:
        with torch.enable_grad():
            inputs = signal.detach().requires_grad_(), aux.detach().requires_grad_()
            surprise = functional.cross_entropy(self.base(*inputs).float(), target, reduction="none")
            loss = surprise - translation_loss(seed_probability, (-surprise).exp(), self._margin)
            of_signal, of_aux = torch.autograd.grad(loss.sum(), inputs, materialize_grads=True)
        of_signal, of_aux = of_signal * self.signal_unit, of_aux * self.aux_unit
        length = (of_signal.square().sum(dim=(1, 2)) + of_aux.square().sum(dim=1)).sqrt()
        step = (self._step_size / length.clamp_min(1))[:, None]
        moved_aux = (aux - step * of_aux * self.aux_unit).clamp(*self.aux_limits)
        return signal - step[..., None] * of_signal * self.signal_unit, moved_aux

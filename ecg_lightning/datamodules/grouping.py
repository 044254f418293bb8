"""Dealing patients into parts so that each part gets its share of every class."""

from collections.abc import Sequence

import numpy as np

from ecg_lightning.datamodules.segments import Segments

_MOST_SWAP_PARTNERS = 128
_MOST_PASSES = 20


def deal_patients(segments: Segments, shares: Sequence[float], seed: int) -> np.ndarray:
    """The part of each segment, such that a patient is in one part only."""
    patients, patient = np.unique(segments.patient, return_inverse=True)
    counts = np.zeros((len(patients), len(segments.classes)))
    np.add.at(counts, (patient, segments.label), 1)
    return _deal(counts, shares, seed)[patient]


def _deal(counts: np.ndarray, shares: Sequence[float], seed: int) -> np.ndarray:
    """The part of each patient, given their `[patients, classes]` segment counts.

    Starts from a random deal, then moves and swaps patients while that brings the parts' shares of each class,
    and of the patients, nearer to `shares`. A rare class counts as much as a common one. scikit-learn's
    StratifiedGroupKFold would not do: it makes equal parts only.
    """
    rng = np.random.default_rng(seed)
    columns = np.column_stack([counts[:, counts.any(axis=0)], np.ones(len(counts))])
    share_of = columns / columns.sum(axis=0)
    target = np.asarray(shares, float)
    part = _random_deal(rng, len(counts), target)
    load = np.stack([share_of[part == number].sum(axis=0) for number in range(len(target))])

    def cost(loads: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        wanted = wanted[..., None]
        lacking = (loads < 1e-12) * (1 + wanted)  # worst in the largest part, which is the one that trains
        return ((loads - wanted) ** 2 / wanted + lacking).sum(axis=-1)

    for _ in range(_MOST_PASSES):
        gained = 0.0
        for patient in rng.permutation(len(counts)):
            here = part[patient]
            partners = np.flatnonzero(part != here)
            can_leave = len(partners) < len(counts) - 1
            if len(partners) > _MOST_SWAP_PARTNERS:
                partners = rng.choice(partners, _MOST_SWAP_PARTNERS)
            moves = np.flatnonzero((np.arange(len(target)) != here) & can_leave)
            there = np.concatenate([part[partners], moves])
            change = share_of[patient] - np.vstack([share_of[partners], np.zeros((len(moves), load.shape[1]))])
            before = cost(load, target)
            after = cost(load[here] - change, target[here]) + cost(load[there] + change, target[there])
            gain = before[here] + before[there] - after
            best = gain.argmax()
            if gain[best] > 1e-9:
                gained += gain[best]
                load[here] -= change[best]
                load[there[best]] += change[best]
                part[patient] = there[best]
                if best < len(partners):
                    part[partners[best]] = here
        if gained < 1e-6:
            break
    return part


def _random_deal(rng: np.random.Generator, patients: int, shares: np.ndarray) -> np.ndarray:
    """One patient for each part, and the rest by share."""
    rest = np.searchsorted(np.cumsum(shares)[:-1], np.linspace(0, 1, patients - len(shares), endpoint=False))
    return rng.permutation(np.concatenate([np.arange(len(shares)), rest]))

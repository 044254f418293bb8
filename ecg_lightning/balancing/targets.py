"""How far each class is raised."""

from typing import Literal

import numpy as np

from ecg_lightning.core.errors import listing, require
from ecg_lightning.datamodules import TrainingSet

Targets = Literal["majority", "proportional"] | int | dict[str, int]


def shortfall(training: TrainingSet, targets: Targets) -> dict[int, int]:
    """How many segments to add to each class that needs any. None is lowered, and an absent one stays absent.

    `proportional` is eq. 2 of Kim et al. (2022): the largest minority class grows by the majority's count over the
    number of classes, and the other minority classes by the same factor.
    """
    counts, classes = training.counts(), training.real.classes
    if isinstance(targets, dict):
        unknown = [name for name in targets if name not in classes]
        require(not unknown, f"The balancer's targets name {listing(unknown)}, but the classes are {listing(classes)}.")
        wanted = np.array([targets.get(name, 0) for name in classes])
    elif targets == "proportional":
        second, first = np.sort(counts)[-2:]
        wanted = np.round(counts * (1 + first / len(classes) / max(1, second))).astype(int)
        wanted[counts.argmax()] = first
    else:
        wanted = np.full(len(classes), counts.max() if targets == "majority" else targets)
    require((wanted >= 0).all(), "The balancer's targets cannot be negative.")
    real = training.real.counts()
    return {label: int(more) for label, more in enumerate(wanted - counts) if more > 0 and real[label]}

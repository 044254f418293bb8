"""Grouping beats into families, so that one decision can label hundreds of them.

The numbers were chosen on SVDB's even records, with a model that had not seen them.
"""

import numpy as np
from sklearn.cluster import KMeans
from threadpoolctl import threadpool_limits

FAMILIES = 20
"""A recording starts with this many families, unless it has few beats or more classes."""

_BEATS_PER_FAMILY = 15  # at the least, on average, or a short strip would need a decision for every beat
_PARTS = 3
_LEAST_DOUBT = 0.005  # a model is sometimes sure and wrong
_MOST_BEATS_FITTED = 8192
_MOST_ROUNDS = 20
_BEATS_PER_BLOCK = 2**16


def find_families(descriptors: np.ndarray, labels: np.ndarray, confidence: np.ndarray) -> np.ndarray:
    """Group the beats of each class by their descriptors. The same input always gives the same families.

    Each beat weighs as much as the model doubts it. So doubtful beats get many small families, and sure ones few.

    Args:
        descriptors: What `describe_beats` returned, `[beats, size]`.
        labels: The class that the model gave each beat, `[beats]`.
        confidence: The probability of that class, `[beats]`.

    Returns:
        Each beat's family, `[beats]`, numbered from 0 in the order of `doubtful_first`.
    """
    doubt = _doubt(confidence)
    classes = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    families = np.zeros(len(labels), np.int32)
    next_number = 0
    for members, count in zip(classes, _allot(classes, doubt), strict=True):
        groups = _k_means(descriptors[members], doubt[members], count)
        families[members] = next_number + groups
        next_number += groups.max() + 1
    rank = np.argsort(doubtful_first(families, confidence))
    return rank[families].astype(np.int32)


def split_family(descriptors: np.ndarray) -> np.ndarray:
    """Divide a family into up to three parts, given its members' descriptors, `[members, size]`.

    Returns:
        Each member's part, `[members]`, numbered from 0. All are 0 if the members cannot be told apart.
    """
    return _k_means(descriptors, np.ones(len(descriptors)), _PARTS)


def doubtful_first(families: np.ndarray, confidence: np.ndarray) -> np.ndarray:
    """List the families that have members, in the order in which they are best reviewed.

    A family's mean doubt is weighed by the root of its size. Unweighed, lone beats would come first. Weighed by the
    size itself, the large families of plain normal beats would.

    Args:
        families: Each beat's family, `[beats]`. A beat with a negative number has none.
        confidence: The probability of the class that the model gave each beat, `[beats]`.
    """
    has_family = families >= 0
    sizes = np.bincount(families[has_family])
    numbers = np.flatnonzero(sizes)
    total_doubt = np.bincount(families[has_family], 1 - confidence[has_family])
    urgency = total_doubt[numbers] / np.sqrt(sizes[numbers])
    return numbers[np.argsort(-urgency, kind="stable")]


def _doubt(confidence: np.ndarray) -> np.ndarray:
    return 1 - confidence.astype(float) + _LEAST_DOUBT


def _allot(classes: list[np.ndarray], doubt: np.ndarray) -> np.ndarray:
    """Share the families out among the classes by the root of their doubt, as seats are by Sainte-Laguë's method."""
    claims = np.sqrt([doubt[members].sum() for members in classes])
    sizes = np.array([len(members) for members in classes])
    counts = np.ones(len(classes), int)
    while counts.sum() < min(FAMILIES, sizes.sum() // _BEATS_PER_FAMILY):
        quotients = np.where(counts < sizes, claims / (counts + 0.5), 0)
        counts[quotients.argmax()] += 1
    return counts


def _k_means(points: np.ndarray, weights: np.ndarray, count: int) -> np.ndarray:
    """Return each point's group, numbered from 0 without a gap. There are at most `count` groups."""
    if not len(points):
        return np.zeros(0, np.int32)
    rows, weights = _representatives(weights)
    fitted = points[rows].astype(np.float32)
    count = min(count, len(np.unique(fitted, axis=0)))
    with threadpool_limits(1):  # several threads add up in no fixed order
        model = KMeans(count, n_init=1, max_iter=_MOST_ROUNDS, random_state=0).fit(fitted, sample_weight=weights)
        blocks = (points[start : start + _BEATS_PER_BLOCK] for start in range(0, len(points), _BEATS_PER_BLOCK))
        groups = np.concatenate([model.predict(block.astype(np.float32)) for block in blocks])
    number_without_gaps = np.cumsum(np.bincount(groups) > 0) - 1
    return number_without_gaps[groups].astype(np.int32)


def _representatives(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows that stand for all, and their weights. Of very many, they are drawn by weight."""
    if len(weights) <= _MOST_BEATS_FITTED:
        return np.arange(len(weights)), weights
    drawn = np.random.default_rng(0).choice(len(weights), _MOST_BEATS_FITTED, p=weights / weights.sum())
    return np.unique(drawn, return_counts=True)

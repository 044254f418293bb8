"""Grouping beats into families, so that one decision can label hundreds of them."""

import numpy as np

_FAMILIES_PER_CLASS = 6
_PARTS = 3
_MOST_BEATS_FITTED = 4096
_ROUNDS = 20


def find_families(descriptors: np.ndarray, labels: np.ndarray, confidence: np.ndarray) -> np.ndarray:
    """Group the beats of each class by their descriptors. The same input always gives the same families.

    Args:
        descriptors: What `describe_beats` returned, `[beats, size]`.
        labels: The class that the model gave each beat, `[beats]`.
        confidence: The probability of that class, `[beats]`.

    Returns:
        Each beat's family, `[beats]`, numbered from 0 in the order of `doubtful_first`.
    """
    families = np.zeros(len(labels), np.int32)
    count = 0
    for label in np.unique(labels):
        members = np.flatnonzero(labels == label)
        groups = _k_means(descriptors[members], _FAMILIES_PER_CLASS)
        families[members] = count + groups
        count += groups.max() + 1
    rank = np.argsort(doubtful_first(families, labels, confidence))
    return rank[families].astype(np.int32)


def split_family(descriptors: np.ndarray) -> np.ndarray:
    """Divide a family, given its members' descriptors, `[members, size]`.

    Returns:
        Each member's part, `[members]`, numbered from 0. All are 0 if the members cannot be told apart.
    """
    return _k_means(descriptors, _PARTS)


def doubtful_first(families: np.ndarray, labels: np.ndarray, confidence: np.ndarray) -> np.ndarray:
    """List the families that have members, in the order in which they are best reviewed.

    Args:
        families: Each beat's family, `[beats]`. A beat with a negative number has none.
        labels: The class that the model gave each beat, `[beats]`.
        confidence: The probability of that class, `[beats]`.
    """
    has_family = families >= 0
    sizes = np.bincount(families[has_family])
    numbers = np.flatnonzero(sizes)
    doubt = np.bincount(families[has_family], 1 - confidence[has_family])[numbers] / sizes[numbers]
    return numbers[np.argsort(-doubt, kind="stable")]


def _k_means(points: np.ndarray, count: int) -> np.ndarray:
    """Return each point's group, numbered from 0 without a gap. There are at most `count` groups."""
    if not len(points):
        return np.zeros(0, np.int32)
    rng = np.random.default_rng(0)
    fitted = points[rng.permutation(len(points))[:_MOST_BEATS_FITTED]].astype(np.float32)
    centres = fitted[:count]
    for _ in range(_ROUNDS):
        nearest = _nearest(fitted, centres)
        centres = np.stack([fitted[nearest == group].mean(axis=0) for group in np.unique(nearest)])
    return np.unique(_nearest(points, centres), return_inverse=True)[1].astype(np.int32)


def _nearest(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    return (points @ centres.T - (centres**2).sum(axis=1) / 2).argmax(axis=1)

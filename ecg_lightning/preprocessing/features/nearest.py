"""Averaging over the nearby beats that are most like each beat."""

import numpy as np
import scipy  # which imports sparse when it is first used, so that listing databases stays quick

_BEATS_PER_GROUP_MEMBER = 32  # groups are smaller in a short strip, where a rare beat has few like it
_SEARCH_BLOCK = 128  # beats whose groups are found in one matrix product
_SEARCH_REACH = 256  # further beats on each side of a block that may join its groups


def mean_of_nearest(points: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """Average each beat's row of `values` over the `count` nearby beats whose rows of `points` are nearest to its.

    Beats that tie for the last place all count.
    """
    count = min(count, 1 + len(points) // _BEATS_PER_GROUP_MEMBER)
    beats, members = _groups(points.astype(np.float32, copy=False), count)
    sizes = np.bincount(beats, minlength=len(points))
    group_starts = np.append(0, np.cumsum(sizes))
    is_member = scipy.sparse.csr_array((np.ones(len(members), np.float32), members, group_starts), (len(points),) * 2)
    return is_member @ values.astype(np.float32, copy=False) / sizes[:, None].astype(np.float32)


def _groups(points: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the numbers of a beat and of a member of its group, for all such pairs in the order of the beats."""
    half_squared_norms = np.square(points).sum(axis=1) / 2
    beats, members = [], []
    for start in range(0, len(points), _SEARCH_BLOCK):
        block = slice(start, start + _SEARCH_BLOCK)
        nearby = slice(max(0, start - _SEARCH_REACH), block.stop + _SEARCH_REACH)
        # Half the squared distance, without the term that is the same along a row and so changes no ranking.
        distance = half_squared_norms[nearby] - points[block] @ points[nearby].T
        is_chosen = distance <= _nth_smallest(distance, count)[:, None]
        rows, columns = np.divmod(np.flatnonzero(is_chosen), distance.shape[1])
        beats.append(block.start + rows)
        members.append(nearby.start + columns)
    return np.concatenate(beats), np.concatenate(members)


def _nth_smallest(rows: np.ndarray, n: int) -> np.ndarray:
    """Strike out each row's smallest value in turn. For a small `n`, that is three times as fast as `np.partition`."""
    remaining = rows.copy()
    row_numbers = np.arange(len(rows))
    for _ in range(n - 1):
        remaining[row_numbers, remaining.argmin(axis=1)] = np.inf
    return remaining.min(axis=1)

"""Whether variants differ by more than their runs do."""

from collections.abc import Hashable, Mapping
from itertools import combinations
from typing import Any

from scipy import stats

Scores = Mapping[Hashable, float]
"""By fold and seed, which is what pairs the runs of two variants."""


def compare(variants: Mapping[str, Scores]) -> dict[str, Any]:
    """Kruskal–Wallis over all, and for each pair Mann–Whitney and, on their common runs, Wilcoxon.

    All tests are two-sided. Each kind of pairwise p is also corrected over the pairs, by Benjamini–Hochberg.
    Variants with fewer than two runs are left out.
    """
    groups = {name: scores for name, scores in variants.items() if len(scores) >= 2}
    pairs = [_pair(a, b, groups[a], groups[b]) for a, b in combinations(groups, 2)]
    for test in ("mann_whitney_p", "wilcoxon_p"):
        tested = [pair for pair in pairs if pair[test] is not None]
        corrected = stats.false_discovery_control([pair[test] for pair in tested]) if tested else []
        for pair, p in zip(tested, corrected, strict=True):
            pair[f"{test}_corrected"] = float(p)
    samples = [list(scores.values()) for scores in groups.values()]
    kruskal_p = None
    if len(groups) >= 3:
        all_equal = len({value for sample in samples for value in sample}) == 1
        kruskal_p = 1.0 if all_equal else float(stats.kruskal(*samples).pvalue)
    return {"kruskal_wallis_p": kruskal_p, "pairs": pairs}


def _pair(first: str, second: str, ours: Scores, theirs: Scores) -> dict[str, Any]:
    differences = [ours[run] - theirs[run] for run in ours if run in theirs]
    wilcoxon_p = None
    if len(differences) >= 2:
        wilcoxon_p = float(stats.wilcoxon(differences).pvalue) if any(differences) else 1.0
    all_equal = len({*ours.values(), *theirs.values()}) == 1
    return {
        "first": first,
        "second": second,
        "difference": sum(ours.values()) / len(ours) - sum(theirs.values()) / len(theirs),
        "paired_runs": len(differences),
        "mann_whitney_p": 1.0
        if all_equal
        else float(stats.mannwhitneyu(list(ours.values()), list(theirs.values())).pvalue),
        "mann_whitney_p_corrected": None,
        "wilcoxon_p": wilcoxon_p,
        "wilcoxon_p_corrected": None,
    }

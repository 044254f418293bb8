"""Scores of a test, with intervals.

A class without test segments has undefined scores and is left out of the means. A class that has segments but
is never predicted has an undefined precision, which counts as 0 in the means: leaving it out would flatter.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from ecg_lightning.datamodules import Segments

SCORES = ("precision", "recall", "specificity", "f1", "g_mean", "auroc")
RESAMPLES = 1000
_AUROC_BINS = 200


@dataclass(frozen=True)
class Predictions:
    """A model's `[segments, classes]` probabilities for labelled segments."""

    segments: Segments
    probability: np.ndarray

    @property
    def predicted(self) -> np.ndarray:
        return self.probability.argmax(axis=1)

    def per_record(self) -> "Predictions":
        """One verdict per record: the mean over its windows, standing at the first of them."""
        groups = [rows for _, rows in self.segments.by_record()]
        mean = np.stack([self.probability[rows].mean(axis=0) for rows in groups])
        return Predictions(self.segments.select(np.array([rows[0] for rows in groups])), mean)


def score(predictions: Predictions, details: bool = True) -> dict[str, Any]:
    """The scores that `metrics.json` holds, as fractions; None where undefined. `details`: records and intervals."""
    from torchmetrics.functional.classification import multiclass_confusion_matrix

    segments, classes = predictions.segments, predictions.segments.classes
    truth, predicted = torch.from_numpy(segments.label), torch.from_numpy(predictions.predicted)

    def confusion_of(rows: np.ndarray | slice) -> np.ndarray:
        return multiclass_confusion_matrix(predicted[rows], truth[rows], len(classes), validate_args=False).numpy()

    confusion = confusion_of(slice(None))
    auroc = np.array([_auroc(predictions.probability[:, n], segments.label == n) for n in range(len(classes))])
    result = {"classes": list(classes), "confusion": confusion.tolist()} | _named(_scores(confusion, auroc), classes)
    for name, support in zip(classes, confusion.sum(axis=1).tolist(), strict=True):
        result["per_class"][name]["support"] = support
    if not details:
        return result
    confidence, share, count = reliability(predictions.probability.max(axis=1), predictions.predicted == segments.label)
    result["calibration_error"] = float(np.average(np.abs(confidence - share), weights=count))
    records = [(info, confusion_of(rows)) for info, rows in segments.by_record()]
    result["per_record"] = {
        info.name: {"patient": info.patient, "lead": info.lead} | score_confusion(own, classes) for info, own in records
    }
    result["intervals"] = _intervals(predictions, [(info.patient, own) for info, own in records])
    return result


def reliability(probability: np.ndarray, came_true: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each tenth of probability that occurs: its mean, the share that came true, and the count."""
    _, tenth, count = np.unique((10 * probability).astype(int).clip(0, 9), return_inverse=True, return_counts=True)
    return np.bincount(tenth, probability) / count, np.bincount(tenth, came_true) / count, count


def second_step(predictions: Predictions) -> dict[str, Any] | None:
    """The scores among all classes but the first, on the segments that are truly of those."""
    is_rest = predictions.segments.label > 0
    if not is_rest.any():
        return None
    probability = predictions.probability[is_rest, 1:].astype(float) + 1e-300
    scores = score(
        Predictions(predictions.segments.without_first_class(), probability / probability.sum(1, keepdims=True))
    )
    return {key: scores[key] for key in ("classes", "confusion", "accuracy", "per_class")}


def score_confusion(confusion: np.ndarray, classes: Sequence[str]) -> dict[str, Any]:
    """The main scores of a confusion matrix."""
    scores = _scores(confusion, np.full(len(classes), np.nan))
    return {
        "confusion": confusion.tolist(),
        "accuracy": _plain(scores["accuracy"]),
        "macro_f1": _plain(scores["macro_f1"]),
        "f1": dict(zip(classes, map(_plain, scores["f1"]), strict=True)),
    }


def _auroc(probability: np.ndarray, positive: np.ndarray) -> float:
    from torchmetrics.functional.classification import binary_auroc

    if positive.all() or not positive.any():
        return np.nan
    return binary_auroc(torch.from_numpy(probability), torch.from_numpy(positive).long()).item()


def _scores(confusion: np.ndarray, auroc: np.ndarray) -> dict[str, np.ndarray]:
    """Scores of `[..., classes, classes]` matrices, so that all resamples are scored at once."""
    right = np.diagonal(confusion, axis1=-2, axis2=-1)
    support, called = confusion.sum(axis=-1), confusion.sum(axis=-2)
    total = support.sum(axis=-1, keepdims=True)
    present = support > 0
    with np.errstate(divide="ignore", invalid="ignore"):
        recall = right / support
        specificity = (total - support - called + right) / (total - support)
        scores = {
            "precision": np.where(present, right / called, np.nan),
            "recall": recall,
            "specificity": specificity,
            "f1": np.where(present, 2 * right / (support + called), np.nan),
            "g_mean": np.sqrt(recall * specificity),
            "auroc": auroc,
        }
        for name in SCORES:
            values = np.nan_to_num(scores[name]) if name == "precision" else scores[name]
            for mean, weights in (("macro", present), ("weighted", support)):
                scores[f"{mean}_{name}"] = np.where(present, values * weights, 0).sum(-1) / weights.sum(-1)
        return scores | {"accuracy": right.sum(axis=-1) / total[..., 0]}


def _named(scores: dict[str, np.ndarray], classes: tuple[str, ...]) -> dict[str, Any]:
    overall = {name: _plain(value) for name, value in scores.items() if name not in SCORES}
    per_class = {label: {name: _plain(scores[name][n]) for name in SCORES} for n, label in enumerate(classes)}
    return {"accuracy": overall.pop("accuracy"), **overall, "per_class": per_class}


def _plain(value: np.ndarray) -> Any:
    return None if np.isnan(value).any() else value.tolist()


def _intervals(predictions: Predictions, confusions: list[tuple[str, np.ndarray]]) -> dict[str, Any] | None:
    """95% percentile intervals. Patients are resampled, because one patient's segments are not independent."""
    segments = predictions.segments
    patients, patient = np.unique(segments.patient, return_inverse=True)
    if len(patients) < 2:
        return None
    per_patient = np.zeros((len(patients), *confusions[0][1].shape))
    for name, confusion in confusions:
        per_patient[np.searchsorted(patients, name)] += confusion
    evenly = np.full(len(patients), 1 / len(patients))
    draws = np.random.default_rng(0).multinomial(len(patients), evenly, RESAMPLES).astype(float)
    auroc = [
        _resampled_auroc(probability, segments.label == number, patient, draws)
        for number, probability in enumerate(predictions.probability.T)
    ]
    resampled = _scores(np.tensordot(draws, per_patient, 1), np.stack(auroc, axis=1))
    bounds = {name: np.apply_along_axis(_bounds, 0, values).T for name, values in resampled.items()}
    return {"level": 0.95, "resamples": RESAMPLES, "patients": len(patients)} | _named(bounds, segments.classes)


def _bounds(values: np.ndarray) -> np.ndarray:
    defined = values[~np.isnan(values)]
    return np.percentile(defined, [2.5, 97.5]) if len(defined) else np.full(2, np.nan)


def _resampled_auroc(
    probability: np.ndarray, positive: np.ndarray, patient: np.ndarray, draws: np.ndarray
) -> np.ndarray:
    """AUROC per resample, from each patient's histograms over the quantiles of both groups."""
    if positive.all() or not positive.any():
        return np.full(len(draws), np.nan)
    levels = np.linspace(0, 1, _AUROC_BINS)
    edges = np.unique([np.quantile(probability[group], levels) for group in (positive, ~positive)])
    histograms = np.zeros((2, draws.shape[1], len(edges) + 1))
    np.add.at(histograms, (positive.astype(int), patient, np.searchsorted(edges, probability)), 1)
    negatives, positives = draws @ histograms
    outranked = (positives * (negatives.cumsum(axis=1) - negatives / 2)).sum(axis=1)
    with np.errstate(invalid="ignore"):
        return outranked / (positives.sum(axis=1) * negatives.sum(axis=1))

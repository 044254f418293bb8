"""Metrics, plots and reports."""

from ecg_lightning.evaluation.metrics import Predictions, score

__all__ = ["Predictions", "score"]

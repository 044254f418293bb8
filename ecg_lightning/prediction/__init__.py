"""Labelling a raw recording from end to end."""

from ecg_lightning.prediction.labels import Labels
from ecg_lightning.prediction.outputs import write_outputs
from ecg_lightning.prediction.predictor import Predictor, predict

__all__ = ["Labels", "Predictor", "predict", "write_outputs"]

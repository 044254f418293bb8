"""LightningModules and their losses."""

from ecg_lightning.tasks.classifier import Classifier
from ecg_lightning.tasks.losses import CrossEntropy, FocalLoss, Loss

__all__ = ["Classifier", "CrossEntropy", "FocalLoss", "Loss"]

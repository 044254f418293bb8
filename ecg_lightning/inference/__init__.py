"""Trained models, apart from their training."""

from ecg_lightning.inference.checkpoint import TrainedModel, load_model

__all__ = ["TrainedModel", "load_model"]

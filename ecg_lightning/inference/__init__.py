"""Trained models, apart from their training."""

from ecg_lightning.inference.checkpoint import TrainedModel, load_model
from ecg_lightning.inference.export import export_onnx

__all__ = ["TrainedModel", "export_onnx", "load_model"]

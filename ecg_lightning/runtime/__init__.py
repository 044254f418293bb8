"""Running exported networks on onnxruntime, without torch."""

from ecg_lightning.runtime.exported_model import ExportedModel, load_onnx

__all__ = ["ExportedModel", "load_onnx"]

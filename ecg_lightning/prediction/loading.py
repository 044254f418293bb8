"""Opening the beat model and the rhythm model, each on the engine that suits it."""

import copy
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ecg_lightning.core.provenance import Provenance
from ecg_lightning.core.shipped import BUNDLED_CLASSIFIERS, MODELS
from ecg_lightning.prediction.models import Model
from ecg_lightning.preprocessing import Pipeline
from ecg_lightning.runtime import ExportedModel, load_onnx
from ecg_lightning.runtime.graph import SUFFIX
from ecg_lightning.runtime.twins import Twins

if TYPE_CHECKING:
    from ecg_lightning.inference import TrainedModel


class BundledModel:
    """A bundled classifier, which runs on onnxruntime.

    It also has every other attribute of a `TrainedModel`, such as `network` or `save`. Asking for one loads the
    checkpoint, and torch then does the work, so that a change to the network takes effect. Programs written for
    version 0.1.0 expect a `TrainedModel`, so it passes for one in `isinstance` and `dataclasses.replace`.

    Args:
        name: `beats` or `rhythms`.
    """

    def __init__(self, name: str) -> None:
        self._name = name
        self._twins = Twins(MODELS / f"{name}.ckpt", _load_checkpoint, kind=name.removesuffix("s"))
        self._exported = ExportedModel.of(self._twins.graph) if self._twins.graph else None

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # pickle and notebooks probe for such names
            raise AttributeError(name)
        return getattr(self._twins.original, name)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle would be misled by `__class__`. A network that may have been changed goes along."""
        return (BundledModel, (self._name,)) if self._twins.graph else (copy.copy, (self._twins.original,))

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """Any `isinstance` may ask this, so it must not import torch. Whoever names `TrainedModel` has done so."""
        return getattr(sys.modules.get("ecg_lightning.inference"), "TrainedModel", BundledModel)

    @property
    def __dataclass_fields__(self) -> dict[str, Any]:
        return self._twins.original.__dataclass_fields__

    @property
    def classes(self) -> tuple[str, ...]:
        """The names of the classes, in the order of their probabilities."""
        return self._running.classes

    @property
    def pipeline(self) -> Pipeline:
        """The preprocessing that cuts the model's segments from a raw signal."""
        return self._running.pipeline

    @property
    def provenance(self) -> Provenance:
        """How the model was made."""
        return self._running.provenance

    def probabilities(self, signal: np.ndarray, aux: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
        """Return the calibrated probabilities, `[segments, classes]`, as `TrainedModel` does."""
        return self._running.probabilities(signal, aux, rows)

    def features(self, signal: np.ndarray, aux: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
        """Return what the head sees, `[segments, features]`, as `TrainedModel` does."""
        return self._running.features(signal, aux, rows)

    @property
    def _running(self) -> "ExportedModel | TrainedModel":
        return self._exported if self._exported and self._twins.graph else self._twins.original


def open_model(name: str | Path, trust: bool = False) -> Model:
    """Open a model for prediction. A checkpoint runs on torch, and on a GPU if there is one.

    Args:
        name: A checkpoint, a file that `ecg-export` wrote, or `beats` or `rhythms` for a bundled model.
        trust: Import the classes that the file names, even if they are not of this package.
    """
    path = Path(name)
    if str(name) in BUNDLED_CLASSIFIERS and not path.is_file():
        return BundledModel(str(name))
    if path.suffix.lower() == SUFFIX:
        return load_onnx(path, trust)
    return _load_checkpoint(path, trust).on_gpu_if_any()


def _load_checkpoint(path: Path, trust: bool = False) -> "TrainedModel":
    from ecg_lightning.inference import load_model

    return load_model(path, trust)

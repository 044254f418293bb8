"""A classifier that `ecg-export` wrote, and the metadata that lets its file stand alone."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ecg_lightning.core.components import describe, rebuild
from ecg_lightning.core.errors import EcgError, require
from ecg_lightning.core.provenance import Provenance
from ecg_lightning.preprocessing import Pipeline
from ecg_lightning.runtime.graph import Graph

# These can name folders and patients, which do not belong in a file that is handed on.
_PRIVATE_PROVENANCE = ("database", "split", "data", "balancer", "augmentation", "notes")
_SAMPLES_PER_BATCH = 2**13  # small enough for the activations to stay in a CPU's cache
_BATCH_SIZE_LIMITS = (4, 128)


@dataclass(frozen=True)
class ExportedModel:
    """An exported network with its preprocessing. `Predictor` takes it as it takes a `TrainedModel`.

    Its methods take the segments that `pipeline` cuts: `signal` is `[segments, channels, length]` and `aux` is
    `[segments, features]`. If `rows` is given, only those segments are classified.

    Attributes:
        graph: The network.
        classes: The names of the classes, in the order of the network's outputs.
        pipeline: The preprocessing that it was trained with.
        provenance: How it was made, without anything that could name a folder or a patient.
    """

    graph: Graph
    classes: tuple[str, ...]
    pipeline: Pipeline
    provenance: Provenance

    @staticmethod
    def of(graph: Graph, trust: bool = False) -> "ExportedModel":
        """Build the model that a graph's metadata describes. `trust` is that of `load_onnx`."""
        require(graph.fact("preprocessing"), f"{graph.name} is no classifier of beats or rhythms.")
        try:
            pipeline = rebuild(graph.fact("preprocessing"), trust)
            provenance = Provenance.of(graph.fact("provenance") or {})  # version 0.1.0 wrote none
            model = ExportedModel(graph, tuple(graph.fact("classes")), pipeline, provenance)
            model._require_fitting_parts()
        except EcgError as error:
            raise EcgError(f"The model {graph.name} was not loaded: {error}") from error
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise EcgError(f"The model {graph.name} is damaged: its parts do not fit together ({error}).") from error
        return model

    def probabilities(self, signal: np.ndarray, aux: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
        """Return the calibrated probabilities, `[segments, classes]`."""
        probabilities = self._in_batches("probabilities", signal, aux, rows)
        require(np.isfinite(probabilities).all(), "The model's output is not a number: its weights are broken.")
        return probabilities

    def features(self, signal: np.ndarray, aux: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
        """Return what the head sees, `[segments, features]`. Only a file that was exported with them has them."""
        require(
            "features" in self.graph.output_names,
            f"{self.graph.name} does not give its features. Export it again with --features, or use its checkpoint.",
        )
        return self._in_batches("features", signal, aux, rows)

    def _in_batches(self, output: str, signal: np.ndarray, aux: np.ndarray, rows: np.ndarray | None) -> np.ndarray:
        count = len(signal if rows is None else rows)
        require(count, "There are no segments to classify.")
        batch_size = int(np.clip(_SAMPLES_PER_BATCH // signal.shape[-1], *_BATCH_SIZE_LIMITS))
        outputs = []
        for start in range(0, count, batch_size):
            part = slice(start, start + batch_size)
            batch = part if rows is None else rows[part]
            outputs.append(self.graph.run(output, signal=signal[batch], aux=aux[batch]))
        return np.concatenate(outputs)

    def _require_fitting_parts(self) -> None:
        """Try the network on one segment of the shape that the metadata promises."""
        signal = np.zeros((1, self.pipeline.segment_channels, self.pipeline.length), np.float32)
        aux = np.zeros((1, self.pipeline.segmenter.aux_features), np.float32)
        outputs = self.graph.run("probabilities", signal=signal, aux=aux).shape[-1]
        require(outputs == len(self.classes), f"it names {len(self.classes)} classes, but has {outputs} outputs.")


def load_onnx(path: str | Path, trust: bool = False) -> ExportedModel:
    """Open a file that `ecg-export` wrote.

    Args:
        path: The file.
        trust: Import the classes that its preprocessing names, even if they are not of this package.
    """
    return ExportedModel.of(Graph.read(Path(path)), trust)


def classifier_facts(classes: tuple[str, ...], pipeline: Pipeline, provenance: Provenance) -> dict[str, Any]:
    """Return what the metadata of an exported classifier holds, as plain values."""
    shared = {name: value for name, value in vars(provenance).items() if name not in _PRIVATE_PROVENANCE}
    return {
        "classes": classes,
        "kind": pipeline.segmenter.kind,
        "rate_hz": pipeline.rate_hz,
        "channels": pipeline.channels,
        "preprocessing": describe(pipeline),
        "provenance": describe(shared | {"data": {"title": provenance.trained_on}}),
    }

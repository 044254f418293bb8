"""A trained model, and the checkpoint that holds it."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch

from ecg_lightning import __version__
from ecg_lightning.core.components import describe, rebuild
from ecg_lightning.core.errors import EcgError, require
from ecg_lightning.inference.batches import in_batches
from ecg_lightning.inference.checkpoint_files import (
    ENTRY,
    FORMAT,
    find_checkpoint,
    read_checkpoint,
    read_entry,
    write_checkpoint,
)
from ecg_lightning.inference.lineage import Lineage, read_lineage
from ecg_lightning.networks import Network
from ecg_lightning.networks.blocks import with_bias
from ecg_lightning.preprocessing import Pipeline

_WEIGHTS_PREFIX = "network."


@dataclass(frozen=True)
class TrainedModel(Lineage):
    """A network with all that is needed to use it, and to say how it was made.

    Its methods take the segments that `pipeline` cuts: `signal` is `[segments, channels, length]` and `aux` is
    `[segments, features]`. If `rows` is given, only those segments are classified.

    Attributes:
        network: The trained network.
        pipeline: The preprocessing that it was trained with.
        temperature: Divides the logits before the softmax. It is 1 unless the model was calibrated.
        bias: Added to each class's logit before that. It comes from the prior correction and from calibration.
    """

    network: Network
    pipeline: Pipeline
    temperature: float = 1.0
    bias: tuple[float, ...] | None = None

    @property
    def classes(self) -> tuple[str, ...]:
        """The names of the classes, in the order of the network's outputs."""
        return tuple(self.network.shape.classes)

    def on_gpu_if_any(self) -> "TrainedModel":
        """Move the network to a CUDA GPU if there is one, and return this model."""
        self.network.to("cuda" if torch.cuda.is_available() else "cpu")
        return self

    def probabilities(self, signal: np.ndarray, aux: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
        """Return the calibrated probabilities, `[segments, classes]`."""
        logits = torch.from_numpy(self.logits(signal, aux, rows))
        return self.calibrated(logits).softmax(dim=1).numpy()

    def calibrated(self, logits: torch.Tensor) -> torch.Tensor:
        """Apply the bias and the temperature to the network's logits, `[segments, classes]`."""
        return with_bias(logits, self.bias) / self.temperature

    def logits(self, signal: np.ndarray, aux: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
        """Return the network's output before calibration, `[segments, classes]`."""
        logits = in_batches(self.network, self.network, signal, aux, rows)
        require(np.isfinite(logits.max(axis=1)).all(), "The model's output is not a number: its weights are broken.")
        return logits

    def features(self, signal: np.ndarray, aux: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
        """Return what the head sees, `[segments, features]`."""
        return in_batches(self.network, self.network.features, signal, aux, rows)

    def entry(self) -> dict[str, Any]:
        """Return all that a checkpoint needs besides the weights, as tensors and plain values."""
        return checkpoint_entry(self.network, describe(self.pipeline), self, self.temperature, self.bias)

    def save(self, path: str | Path) -> None:
        """Write a checkpoint without the optimizer's state. It can be used and fine-tuned, but not resumed."""
        weights = self.network.state_dict(prefix=_WEIGHTS_PREFIX)
        write_checkpoint(Path(path), {"state_dict": weights, ENTRY: self.entry()})


def checkpoint_entry(
    network: Network, pipeline: Any, lineage: Lineage, temperature: float, bias: tuple[float, ...] | None
) -> dict[str, Any]:
    """Return the entry that lets a checkpoint stand alone. `pipeline` is the description of one."""
    return {
        "format": FORMAT,
        "version": __version__,
        "classes": list(network.shape.classes),
        "network": describe(network),
        "pipeline": pipeline,
        "temperature": temperature,
        "bias": describe(bias),
        "rosters": {part: manifest.pack() for part, manifest in lineage.rosters.items()},
        "origin": describe(lineage.origin),
    }


def read_bias(entry: dict[str, Any]) -> tuple[float, ...] | None:
    """Return the bias of each class that a checkpoint's entry holds, if it has one."""
    if entry.get("bias") is None:
        return None
    return tuple(float(value) for value, _ in zip(entry["bias"], entry["classes"], strict=True))


def load_model(path: str | Path, trust: bool = False) -> TrainedModel:
    """Open a checkpoint.

    Args:
        path: The file, or `beats` or `rhythms` for a bundled model.
        trust: Import the classes that the checkpoint names, even if they are not of this package.
    """
    path = find_checkpoint(path)
    checkpoint = read_checkpoint(path)
    entry = read_entry(checkpoint, path)
    with loading(path):
        network = rebuild(entry["network"], trust)
        pipeline = rebuild(entry["pipeline"], trust)
        weights = {
            name.removeprefix(_WEIGHTS_PREFIX): tensor
            for name, tensor in checkpoint["state_dict"].items()
            if name.startswith(_WEIGHTS_PREFIX)
        }
        network.load_state_dict(weights)
        lineage = read_lineage(entry)
        temperature = float(entry.get("temperature", 1))
        bias = read_bias(entry)
    return TrainedModel(lineage.rosters, lineage.origin, network.eval(), pipeline, temperature, bias)


@contextmanager
def loading(path: object) -> Iterator[None]:
    """Name the checkpoint in the errors of building its parts, and keep that from moving the seed of a run."""
    try:
        with torch.random.fork_rng(devices=[]):
            yield
    except EcgError as error:
        raise EcgError(f"The checkpoint {path} was not loaded: {error}") from error
    except (KeyError, TypeError, ValueError, AttributeError, RuntimeError, zlib.error) as error:
        detail = str(error).splitlines()[0]
        raise EcgError(f"The checkpoint {path} is damaged: its parts do not fit together ({detail}).") from error

"""An ONNX network that is ready to run."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from ecg_lightning.core.errors import EcgError, require

SUFFIX = ".onnx"
EXPORT_FORMAT = 1
"""Stands in an exported file's metadata as `format`."""
VERSION_KEY = "ecg_lightning_version"
"""The metadata of every file that this package exported has this key."""
CHECKSUM_KEY = "sha256"
"""Under this key stands the hash of the whole file, taken while `BLANK_CHECKSUM` stood in its place."""
BLANK_CHECKSUM = "?" * 64

_ONLY_FATAL_MESSAGES = 4  # onnxruntime would print each error beside raising it
_LONGEST_QUOTED_ERROR = 200


class Graph:
    """Runs an ONNX network on one core. Several threads may do so at once.

    Args:
        content: The bytes of an ONNX file.
        name: What errors call it.

    Attributes:
        input_shapes: The shape of each input, by its name. A size that may vary is a text.
        output_names: The names of the outputs.
    """

    def __init__(self, content: bytes, name: str) -> None:
        self.name = name
        self._content = content
        self._session = _open_session(content, name)
        self.input_shapes: dict[str, list[int | str]] = {node.name: node.shape for node in self._session.get_inputs()}
        self.output_names: list[str] = [node.name for node in self._session.get_outputs()]

    def __reduce__(self) -> tuple[Any, ...]:
        """A session cannot be pickled or copied, so the copy opens its own."""
        return Graph, (self._content, self.name)

    @staticmethod
    def read(path: Path) -> "Graph":
        """Open a file that this package exported, in a format that this version knows."""
        require(path.is_file(), f"The model {path} does not exist.")
        content = path.read_bytes()
        graph = Graph(content, str(path))
        require(
            graph.fact(VERSION_KEY) is not None,
            f"{path} was not written by ecg-export, so its classes and preprocessing are not known. "
            "Export the model's checkpoint with ecg-export.",
        )
        stated = graph.fact("format")
        require(
            stated in range(1, EXPORT_FORMAT + 1),
            f"{path} has export format {stated}, and {EXPORT_FORMAT} is the newest known. Upgrade ecg-lightning.",
        )
        require(
            _is_intact(content, graph.fact(CHECKSUM_KEY)),
            f"The model {path} is damaged, or was changed after its export. Copy it again or, if the change is "
            f"meant, remove `{CHECKSUM_KEY}` from its metadata.",
        )
        return graph

    def fact(self, key: str) -> Any:
        """Return a value of the metadata, which holds each as JSON, or None if there is no such key."""
        try:
            return json.loads(self._session.get_modelmeta().custom_metadata_map.get(key, "null"))
        except ValueError as error:
            raise EcgError(f"The model {self.name} is damaged: its `{key}` cannot be read. Export it again.") from error

    def run(self, output: str, **inputs: np.ndarray) -> np.ndarray:
        """Compute one output. Inputs that the network does not read are passed over."""
        feed = {name: np.asarray(inputs[name], np.float32) for name in self.input_shapes}
        try:
            (result,) = self._session.run([output], feed)
        except Exception as error:  # onnxruntime's errors have no common base
            raise EcgError(f"The model {self.name} failed: {_quoted(error)}") from error
        return result


def with_checksum(content: bytes) -> bytes:
    """Fill in a file's blank checksum. ONNX has none of its own, so flipped bits would be run as weights."""
    return content.replace(BLANK_CHECKSUM.encode(), hashlib.sha256(content).hexdigest().encode())


def _is_intact(content: bytes, checksum: object) -> bool:
    if checksum is None:  # version 0.1.0 wrote none
        return True
    return with_checksum(content.replace(str(checksum).encode(), BLANK_CHECKSUM.encode())) == content


def _open_session(content: bytes, name: str) -> Any:
    # By default onnxruntime reports on its use over the network. It reads this when it is imported.
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1  # callers give each core its own chunk or file, which is faster
    options.log_severity_level = _ONLY_FATAL_MESSAGES
    try:
        return onnxruntime.InferenceSession(content, options, providers=["CPUExecutionProvider"], enable_fallback=False)
    except Exception as error:  # onnxruntime's errors have no common base
        raise EcgError(
            f"The model {name} is damaged, is no ONNX file, or needs a newer onnxruntime ({_quoted(error)})."
        ) from error


def _quoted(error: Exception) -> str:
    return " ".join(str(error).split())[:_LONGEST_QUOTED_ERROR]

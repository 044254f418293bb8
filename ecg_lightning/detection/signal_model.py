"""What the detector and the waveform model share: a network that reads a whole signal, on either engine."""

from typing import TYPE_CHECKING

import numpy as np

from ecg_lightning.runtime.twins import Twins

if TYPE_CHECKING:
    from torch import nn


class SignalModel:
    """Runs a network over a signal: on onnxruntime if its file has an export, and else on torch.

    Args:
        network: A trained network, or a file's twins.
    """

    def __init__(self, network: "nn.Module | Twins[nn.Module]") -> None:
        self._source = network if isinstance(network, Twins) else network.eval()

    @property
    def network(self) -> "nn.Module":
        """The torch network. Once it was asked for, it does the work, so that a change to it takes effect."""
        return self._source.original if isinstance(self._source, Twins) else self._source

    @network.setter
    def network(self, network: "nn.Module") -> None:
        self._source = network

    def _logits(self, piece: np.ndarray, stride: int) -> np.ndarray:
        """Run the network over `[samples]`, padded to a multiple of `stride`, and return `[outputs, positions]`."""
        signal = np.pad(piece, (0, -len(piece) % stride))[None]
        graph = self._source.graph if isinstance(self._source, Twins) else None
        if graph:
            return graph.run("logits", signal=signal)[0]
        import torch

        with torch.inference_mode():
            return self.network(torch.from_numpy(signal))[0].numpy()

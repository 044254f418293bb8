"""Running a network over many segments, in batches whose size suits the network and its device."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from ecg_lightning.core.allocator import reusing_freed_memory
from ecg_lightning.core.errors import require
from ecg_lightning.core.progress import progress
from ecg_lightning.networks import Network

# The size of a batch's largest activation. On a CPU, the shipped networks gain little from more. A GPU needs more to
# be kept busy, and several such tensors are alive at once, so this still fits a small one.
_CPU_ACTIVATION_BYTES = 8 * 2**20
_GPU_ACTIVATION_BYTES = 128 * 2**20
_LARGEST_BATCH = 1024  # also bounds the tensors that are made inside a layer, which are not measured
_FIRST_BATCH = 2  # its activations are measured


@torch.inference_mode()
def in_batches(
    network: Network,
    function: Callable[[Tensor, Tensor], Tensor],
    signal: np.ndarray,
    aux: np.ndarray,
    rows: np.ndarray | None,
) -> np.ndarray:
    """Apply a network to segments, in memory that grows only by the result, `[rows, outputs]`.

    Args:
        network: It is put into evaluation mode.
        function: The network itself, or a method of it that takes the same inputs.
        signal: `[segments, channels, length]`.
        aux: `[segments, features]`.
        rows: The segments to take, or None for all.
    """
    if rows is None:
        rows = np.arange(len(signal))
    require(len(rows), "There are no segments to classify.")
    network.eval()
    device = network.device

    def output_of(batch: np.ndarray) -> np.ndarray:
        signal_batch = torch.from_numpy(signal[batch]).to(device)
        aux_batch = torch.from_numpy(aux[batch]).to(device)
        return function(signal_batch, aux_batch).cpu().numpy()

    with _activation_bytes(network) as sizes:
        first = output_of(rows[:_FIRST_BATCH])
    batch_size = _batch_size(max(sizes, default=first.nbytes) // len(first), device)

    # A small array kept from each batch would lie between the freed activations, and split the heap into pieces that
    # are too small for the next batch's. So the result is allocated once.
    outputs = np.empty_like(first, shape=(len(rows), *first.shape[1:]), order="C")
    outputs[: len(first)] = first
    with reusing_freed_memory():
        for start in progress(range(len(first), len(rows), batch_size), "Classifying", "batch"):
            batch = slice(start, start + batch_size)
            outputs[batch] = output_of(rows[batch])
    return outputs


def _batch_size(bytes_per_segment: int, device: torch.device) -> int:
    budget = _CPU_ACTIVATION_BYTES if device.type == "cpu" else _GPU_ACTIVATION_BYTES
    return int(np.clip(budget // bytes_per_segment, 1, _LARGEST_BATCH))


@contextmanager
def _activation_bytes(network: nn.Module) -> Iterator[list[int]]:
    """List the size of every tensor that enters or leaves a layer while the block runs."""
    sizes: list[int] = []
    thread = threading.get_ident()

    def note(layer: nn.Module, inputs: tuple[Any, ...], output: Any) -> None:
        if threading.get_ident() != thread:  # prediction runs one network on several chunks at once
            return
        outputs = output if isinstance(output, tuple) else (output,)  # an LSTM also returns its state
        sizes.extend(value.nbytes for value in (*inputs, *outputs) if isinstance(value, Tensor))

    # A scripted layer, which a user's network may hold, takes no hooks.
    layers = [layer for layer in network.modules() if not isinstance(layer, torch.jit.ScriptModule)]
    hooks = [layer.register_forward_hook(note) for layer in layers]
    try:
        yield sizes
    finally:
        for hook in hooks:
            hook.remove()

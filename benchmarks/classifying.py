"""Measure how ecg-test classifies SVDB's beats with a 128-pixel DenseNet, beside the loop of version 0.1.0.

The weights are untrained, which does not change the speed. Only the classifying is timed, without the imports and the
report. Each figure is the median of three runs, in which the two take turns.
"""

import argparse
import statistics
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from measuring import Measurement, in_process, measured, run, status_mb

from ecg_lightning.core.allocator import allow_tuning
from ecg_lightning.datamodules import Segments, SVDBDataModule
from ecg_lightning.inference import TrainedModel
from ecg_lightning.networks import DenseNet2D
from ecg_lightning.preprocessing import FixedWindow

_BEATS = 3072
_WIDTH = 0.25
_RUNS = 3
_RATE_HZ = 250
_HALF_WINDOW_S = 0.25
_EARLIER_BATCH_SIZE = 256
_SHARES_OF_BEATS = (0.25, 0.5, 0.75, 1.0)  # after which the memory is shown
_TOLERANCE = 1e-4  # of a logit


def _data() -> SVDBDataModule:
    """Cut the beats as densenet_mitdb does."""
    return SVDBDataModule(rate_hz=_RATE_HZ, segmenter=FixedWindow(before_s=_HALF_WINDOW_S, after_s=_HALF_WINDOW_S))


def _logits_now(model: TrainedModel, segments: Segments) -> np.ndarray:
    return model.logits(segments.table.signal, segments.table.aux, segments.index)


@torch.inference_mode()
def _logits_earlier(model: TrainedModel, segments: Segments) -> np.ndarray:
    outputs = []
    for start in range(0, len(segments), _EARLIER_BATCH_SIZE):
        batch = segments.index[start : start + _EARLIER_BATCH_SIZE]
        signal = torch.from_numpy(segments.table.signal[batch])
        aux = torch.from_numpy(segments.table.aux[batch])
        outputs.append(model.network(signal, aux).numpy())
    return np.concatenate(outputs)


_WAYS: dict[str, Callable[[TrainedModel, Segments], np.ndarray]] = {"now": _logits_now, "0.1.0": _logits_earlier}


def classify(way: str, beats: str, width: str, results_path: str) -> Measurement:
    """Classify the first beats, and save the logits, with the peak of memory after each share of the beats."""
    allow_tuning()  # as the commands do
    data = _data()
    segments = data.segments.select(np.arange(int(beats)))
    torch.manual_seed(0)
    network = DenseNet2D(data.shape, float(width)).eval()
    model = TrainedModel({}, {}, network, data.pipeline)
    peak_mb = np.zeros(len(segments))
    done = 0

    def note_memory(network: torch.nn.Module, inputs: object, logits: torch.Tensor) -> None:
        nonlocal done
        peak_mb[done : done + len(logits)] = status_mb("VmHWM")
        done += len(logits)

    network.register_forward_hook(note_memory)
    with measured() as measurement:
        logits = _WAYS[way](model, segments)
    np.savez(results_path, logits=logits, peak_mb=peak_mb[_marks(len(segments)) - 1])
    return measurement


def _marks(beats: int) -> np.ndarray:
    return np.ceil(beats * np.array(_SHARES_OF_BEATS)).astype(int)


def main(beats: int, width: float, runs: int) -> None:
    """Run both ways, check that they agree, and print their speed and memory."""
    beats = min(beats, len(_data().segments))  # this also fills the cache
    seconds: dict[str, list[float]] = {way: [] for way in _WAYS}
    peaks_mb: dict[str, list[np.ndarray]] = {way: [] for way in _WAYS}
    logits = {}
    with tempfile.TemporaryDirectory() as scratch:
        results_path = Path(scratch, "results.npz")
        for _ in range(runs):
            for way in _WAYS:
                seconds[way].append(in_process(classify, way, beats, width, results_path).seconds)
                with np.load(results_path) as results:
                    peaks_mb[way].append(results["peak_mb"])
                    logits[way] = results["logits"]
    np.testing.assert_allclose(logits["now"], logits["0.1.0"], atol=_TOLERANCE)

    speed = {way: beats / statistics.median(seconds[way]) for way in _WAYS}
    for way in _WAYS:
        print(f"{way}: {speed[way]:.0f} beats a second ({speed[way] / speed['0.1.0']:.2f}x)")
        for mark, peak_mb in zip(_marks(beats), np.median(peaks_mb[way], axis=0), strict=True):
            print(f"  peak after {mark:,} beats: {peak_mb:.0f} MB")


def _add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--beats", type=int, default=_BEATS, help="how many to classify")
    parser.add_argument("--width", type=float, default=_WIDTH, help="of the network; the paper's is 1")
    parser.add_argument("--runs", type=int, default=_RUNS, help="for each median")


if __name__ == "__main__":
    run(main, __doc__, cases=[classify], add_options=_add_options)

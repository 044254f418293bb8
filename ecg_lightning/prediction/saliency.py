"""Which parts of the signal a verdict rests on."""

from itertools import pairwise

import numpy as np

from ecg_lightning.inference import TrainedModel

_SLICES = 12


def saliency(model: TrainedModel, signal: np.ndarray, rate_hz: float, anchors: np.ndarray, chosen: int) -> np.ndarray:
    """Per sample, from 0 to 1: how far the verdict on `anchors[chosen]` weakens when a slice is drawn flat.

    Gradients would stop at the network's input. This goes through the preprocessing too, so it works for any model.
    """
    signal = np.nan_to_num(signal)
    whole = model.pipeline.cut(signal, rate_hz, anchors)
    first, last = whole.span[chosen].clip(0, len(signal) - 1)
    edges = np.unique(np.linspace(first, last, _SLICES + 1).astype(int))
    cuts = [whole]
    for start, stop in pairwise(edges):
        hidden = signal.copy()
        hidden[start:stop] = np.linspace(signal[start], signal[stop], stop - start)
        cuts.append(model.pipeline.cut(hidden, rate_hz, anchors))
    probability = model.probabilities(
        *(np.stack([getattr(own, key)[chosen] for own in cuts]) for key in ("signal", "aux"))
    )
    verdict = probability[0].argmax()
    odds = np.log(probability[:, verdict] + 1e-12) - np.log(np.delete(probability, verdict, axis=1).sum(axis=1) + 1e-12)
    loss = (odds[0] - odds[1:]).clip(0)
    weights = np.zeros(len(signal))
    weights[edges[0] : edges[-1]] = np.repeat(loss / max(1.0, loss.max(initial=0)), np.diff(edges))
    return weights

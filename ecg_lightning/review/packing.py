"""Turning a review's baseline and patches into bytes and back. Nothing is pickled."""

import io
import json
import zlib
from typing import Any

import numpy as np

from ecg_lightning.prediction.labels import Episode
from ecg_lightning.review.baseline import Baseline
from ecg_lightning.review.beat_table import BeatTable
from ecg_lightning.review.episodes import ConfirmedEpisode, is_confirmed
from ecg_lightning.review.state import Patch, State

_FASTEST = 1  # of zlib's levels. A family's patch is mostly one value, and shrinks a hundredfold even so


def pack_arrays(**arrays: np.ndarray) -> bytes:
    """Return named arrays as a compressed `.npz` file."""
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **arrays)
    return zlib.compress(buffer.getbuffer(), _FASTEST)


def unpack_arrays(packed: bytes) -> dict[str, np.ndarray]:
    """Return what `pack_arrays` was given."""
    with np.load(io.BytesIO(zlib.decompress(packed))) as arrays:
        return dict(arrays)


def pack_patch(patch: Patch) -> bytes:
    """Return a patch as bytes. Its rows are stored as steps, which compress well."""
    steps = np.diff(patch.rows, prepend=0).astype(np.int32)
    return pack_arrays(row_steps=steps, episodes=_as_array(_episode_rows(patch.episodes)), **patch.values)


def unpack_patch(packed: bytes) -> Patch:
    """Return what `pack_patch` was given."""
    arrays = unpack_arrays(packed)
    rows = arrays.pop("row_steps").cumsum(dtype=np.int64)
    episodes = _episodes_of(_from_array(arrays.pop("episodes")))
    return Patch(rows, arrays, episodes)


def pack_baseline(baseline: Baseline) -> bytes:
    """Return a baseline as bytes."""
    state = baseline.state
    plain = {
        "facts": baseline.facts,
        "rate_hz": state.rate_hz,
        "length": state.length,
        "classes": state.classes,
        "episodes": _episode_rows(state.episodes),
    }
    return pack_arrays(
        plain=_as_array(plain),
        sample=state.beats.sample,
        label=state.beats.label,
        confidence=state.beats.model_confidence,
        family=state.beats.family,
        in_second_lead=baseline.in_second_lead,
    )


def unpack_baseline(packed: bytes) -> Baseline:
    """Return what `pack_baseline` was given."""
    arrays = unpack_arrays(packed)
    plain = _from_array(arrays["plain"])
    beats = BeatTable.of_model(arrays["sample"], arrays["label"], arrays["confidence"], arrays["family"])
    episodes = _episodes_of(plain["episodes"])
    state = State.of_model(plain["rate_hz"], plain["length"], tuple(plain["classes"]), beats, episodes)
    return Baseline(plain["facts"], state, arrays["in_second_lead"])


def _episode_rows(episodes: list[Episode]) -> list[list[Any]]:
    return [
        [one.start_s, one.end_s, one.label, one.confidence, one.may_be_lost_signal, is_confirmed(one)]
        for one in episodes
    ]


def _episodes_of(rows: list[list[Any]]) -> list[Episode]:
    return [ConfirmedEpisode(*values) if confirmed else Episode(*values) for *values, confirmed in rows]


def _as_array(plain: Any) -> np.ndarray:
    return np.frombuffer(json.dumps(plain).encode(), np.uint8)


def _from_array(array: np.ndarray) -> Any:
    return json.loads(array.tobytes())

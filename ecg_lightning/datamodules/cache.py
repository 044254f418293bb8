"""Segments on disk: a file per record, and per set of records the arrays that batches are sliced from.

The keys come from `cache_key`. Checksums catch a damaged entry, which is made again.
"""

import json
import logging
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock

from ecg_lightning.core.cache_claims import Claim
from ecg_lightning.core.environment import cache_dir, make_cache_folder
from ecg_lightning.core.errors import listing
from ecg_lightning.core.files import atomic_path, remove_partial_files, sha256
from ecg_lightning.core.progress import progress
from ecg_lightning.databases import Database
from ecg_lightning.datamodules.cache_key import hash_values, record_key, segmenting_key
from ecg_lightning.datamodules.segments import RecordInfo, SegmentTable
from ecg_lightning.preprocessing import Pipeline
from ecg_lightning.records.lead_sets import ChannelError

_INDEX_COLUMNS = ("symbol", "sample", "span", "confirmed", "facts")
_FINGERPRINT_LENGTH = 24  # checkpoints hold fingerprints of this length
_MOST_RECORDS_NAMED = 20
_CHECKSUM_BLOCK_BYTES = 2**20
_SIGNS_OF_DAMAGE = (OSError, ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile)

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _TableFiles:
    """`signal` and `aux` hold raw float32 values. `index` holds the other columns, and those two files' checksum."""

    index: Path
    signal: Path
    aux: Path


def load_table(database: Database, records: Sequence[str], pipeline: Pipeline) -> SegmentTable:
    """Return the segments of `records`, from the cache if they are there."""
    folder = cache_dir() / "segments" / segmenting_key(database, pipeline)
    claim = Claim(folder, _description(database, pipeline))
    keys = [record_key(database, name) for name in records]
    table = f"table-{hash_values(keys)}"
    files = _TableFiles(folder / f"{table}.npz", folder / f"{table}.signal.f32", folder / f"{table}.aux.f32")
    index = _read_index(files, warn=True)
    if index is None:
        make_cache_folder(folder)
        with FileLock(folder / ".lock"):
            # Another process may have finished it while this one waited.
            index = _read_index(files, warn=False)
            if index is None:
                remove_partial_files(folder)
                record_paths = {name: folder / f"{key}.npz" for name, key in zip(records, keys, strict=True)}
                index = _write_table(files, record_paths, database, pipeline)
    rows = len(index["sample"])
    infos = [
        RecordInfo(database.name, name, database.patient(name), **json.loads(facts))
        for name, facts in zip(records, index["facts"], strict=True)
    ]
    return SegmentTable(
        signal=_memory_map(files.signal, (rows, pipeline.segment_channels, pipeline.length), claim),
        aux=_memory_map(files.aux, (rows, pipeline.segmenter.aux_features), claim),
        symbol=index["symbol"],
        sample=index["sample"],
        span=index["span"],
        record=index["record"],
        records=infos,
        confirmed=index["confirmed"],
    )


def _description(database: Database, pipeline: Pipeline) -> str:
    segmenter = type(pipeline.segmenter).__name__
    return f"Segments of {database.name}: {segmenter}, {pipeline.duration_s:.3g} s at {pipeline.rate_hz:g} Hz"


def _memory_map(path: Path, shape: tuple[int, ...], claim: Claim) -> np.ndarray:
    if 0 in shape:  # an empty file cannot be mapped
        return np.empty(shape, np.float32)
    mapped = np.memmap(path, np.float32, "r", shape=shape)
    claim.keep_for(mapped)
    return np.asarray(mapped)


def _write_table(
    files: _TableFiles, record_paths: dict[str, Path], database: Database, pipeline: Pipeline
) -> dict[str, Any]:
    """Write the records' arrays one after another, holding one record at a time, and return their index."""
    columns = defaultdict(list)
    lacking: dict[str, ChannelError] = {}
    with (
        atomic_path(files.signal) as partial_signal,
        atomic_path(files.aux) as partial_aux,
        partial_signal.open("wb") as signal_file,
        partial_aux.open("wb") as aux_file,
    ):
        for number, name in enumerate(progress(list(record_paths), f"Segmenting {database.name}", "record")):
            entry = _read_archive(record_paths[name], warn=True)
            if entry is None:
                try:
                    entry = _segment_record(database, name, pipeline)
                except ChannelError as error:  # go on, so that all such records are named at once
                    lacking[name] = error
                    continue
                _write_archive(record_paths[name], entry)
            signal_file.write(np.ascontiguousarray(entry["signal"], np.float32).data)
            aux_file.write(np.ascontiguousarray(entry["aux"], np.float32).data)
            for column in _INDEX_COLUMNS:
                columns[column].append(entry[column])
            columns["record"].append(np.full(len(entry["sample"]), number, np.int32))
        _require_none_lacking(lacking)
    index: dict[str, Any] = {column: np.concatenate(parts) for column, parts in columns.items()}
    index["checksum"] = _checksum(files)
    _write_archive(files.index, index)
    return index


def _require_none_lacking(lacking: dict[str, ChannelError]) -> None:
    if lacking:
        first_error = next(iter(lacking.values()))
        raise ChannelError(
            f"{len(lacking):,} record(s) cannot fill `channels`: {listing(lacking, _MOST_RECORDS_NAMED)}. Leave them "
            f"out with `exclude`, or give a channel alternatives, as in V1|V2.\n{first_error}"
        )


def _segment_record(database: Database, record: str, pipeline: Pipeline) -> dict[str, np.ndarray]:
    segments = database.segment(record, pipeline)
    facts = {
        "lead": segments.lead,
        "rate_hz": segments.rate_hz,
        "padded": segments.padded,
        "dropped": segments.dropped,
        "examples": segments.examples,
        "notes": segments.notes,
        "fingerprint": sha256(database.fingerprint_file(record))[:_FINGERPRINT_LENGTH],
    }
    return {
        "signal": segments.cuts.signal,
        "aux": segments.cuts.aux,
        "span": segments.cuts.span,
        "symbol": segments.anchors.label,
        "sample": segments.anchors.sample,
        "confirmed": segments.anchors.is_confirmed,
        "facts": np.array([json.dumps(facts)]),
    }


def _read_index(files: _TableFiles, warn: bool) -> dict[str, Any] | None:
    """The table's index, or None if the table is missing or damaged."""
    index = _read_archive(files.index, warn)
    if index is None:
        return None
    has_arrays = files.signal.is_file() and files.aux.is_file()
    if has_arrays and _checksum(files) == index.get("checksum"):
        return index
    if warn:
        log.warning("The cached arrays of %s are damaged and will be rebuilt.", files.index)
    return None


def _read_archive(path: Path, warn: bool) -> dict[str, Any] | None:
    """The file's arrays, or None if it is missing or damaged."""
    if not path.is_file():
        return None
    try:
        with path.open("rb") as file, np.load(file) as archive:  # a zip, so each array's CRC is checked
            return dict(archive)
    except _SIGNS_OF_DAMAGE:
        if warn:
            log.warning("The cache file %s is damaged and will be rebuilt.", path)
        return None


def _write_archive(path: Path, arrays: dict[str, Any]) -> None:
    with atomic_path(path) as partial:
        np.savez(partial, **arrays)


def _checksum(files: _TableFiles) -> int:
    checksum = 0
    for path in (files.signal, files.aux):
        with path.open("rb") as file:
            while block := file.read(_CHECKSUM_BLOCK_BYTES):
                checksum = zlib.crc32(block, checksum)
    return checksum

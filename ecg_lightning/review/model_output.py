"""The model's labels for a review: those that `ecg-predict` left in the folder, or else new ones."""

import json
import logging
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ecg_lightning.core.errors import EcgError, require
from ecg_lightning.core.terminal import printable
from ecg_lightning.databases.sources import RecordingSource
from ecg_lightning.prediction import Labels, Predictor
from ecg_lightning.prediction.outputs import PREDICTION_FORMAT, describe_models_and_signal, write_outputs
from ecg_lightning.prediction.saved_labels import fingerprint_of, read_labels
from ecg_lightning.records import Recording
from ecg_lightning.records.readers.registry import files_of

log = logging.getLogger(__name__)

_FACTS = ("lead", "second_lead", "rate_hz", "start_time", "notes", "models", "fingerprint")
_RESULT_SUFFIXES = (".json", ".beats.csv", ".rhythm.csv", ".events.csv", ".pred", ".html")


def read_result(path: Path) -> dict[str, Any] | None:
    """Return what a `<name>.json` of `ecg-predict` holds, or None if the file is missing or another program's."""
    try:
        result = json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        return None
    return result if isinstance(result, dict) and {"format", "models", "beat_counts"} <= result.keys() else None


def was_made_by(facts: dict[str, Any], checkpoints: Sequence[Path], made_at: float) -> bool:
    """Tell whether labels are those of the given checkpoints, as far as their paths and times show."""
    used = {Path(model["checkpoint"]).resolve() for model in facts["models"].values()}
    return all(path.resolve() in used and _changed_at(path) <= made_at for path in checkpoints)


def model_labels(
    out: Path,
    name: str,
    recording: Recording,
    source: RecordingSource,
    checkpoints: Sequence[Path],
    load_predictor: Callable[[], Predictor],
) -> tuple[dict[str, Any], Labels]:
    """Return the facts about the recording and the models, and the labels. No file in `out` is replaced."""
    result_path = out / f"{name}.json"
    result = read_result(result_path)
    if result:
        require(
            result.get("fingerprint") in (None, fingerprint_of(recording)),
            f"{result_path} is of another recording than {recording.source}, or of one that was read with other "
            "flags. Choose another --out.",
        )
        try:
            _require_reusable(result_path, result, source, checkpoints)
            return _facts_of(result), read_labels(out, {**result, "name": name}, recording)
        except EcgError as error:
            log.warning(printable(f"{error} The review starts from new labels, and leaves those files as they are."))

    log.info(printable(f"Labelling {recording.source} ..."))
    predictor = load_predictor()
    labels = predictor(recording)
    if any((out / f"{name}{suffix}").exists() for suffix in _RESULT_SUFFIXES):
        return _facts_of(describe_models_and_signal(name, recording, labels, predictor)), labels
    result = write_outputs(out, name, recording, labels, predictor)
    # Reading them back gives the same families as a review of ecg-predict's own files, which are rounded.
    return _facts_of(result), read_labels(out, result, recording)


def _require_reusable(path: Path, result: dict[str, Any], source: RecordingSource, checkpoints: Sequence[Path]) -> None:
    made_at = path.stat().st_mtime
    require("fingerprint" in result and result["format"] <= PREDICTION_FORMAT, f"{path} is of another version.")
    # The fingerprint covers only excerpts.
    require(max(map(_changed_at, files_of(source.path))) <= made_at, f"{path} is older than its recording.")
    require(was_made_by(result, checkpoints, made_at), f"{path} is of another model than --ckpt.")


def _changed_at(path: Path) -> float:
    """Return when a file was last written. A bundled model's name is no file, and counts as old."""
    return path.stat().st_mtime if path.is_file() else 0


def _facts_of(result: dict[str, Any]) -> dict[str, Any]:
    return {key: result[key] for key in _FACTS}

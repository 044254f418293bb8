"""Testing a trained model, and writing the results."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ecg_lightning.core.components import describe, rebuild
from ecg_lightning.core.errors import EcgError, listing, require
from ecg_lightning.core.files import write_csv, write_json
from ecg_lightning.databases import Database
from ecg_lightning.datamodules import ECGDataModule, Segments
from ecg_lightning.datamodules.roster import Roster
from ecg_lightning.evaluation import Predictions, score
from ecg_lightning.evaluation.report import Section, write_report
from ecg_lightning.inference import TrainedModel
from ecg_lightning.runs import folders

RESULTS_FORMAT = 1


def evaluate(model: TrainedModel, out: str | Path, trust: bool = False) -> dict[str, Any]:
    """Test on the model's own test segments, write the results to `out`, and return the metrics."""
    roster = model.rosters["test"]
    try:
        database = rebuild(model.origin["database"], trust)
    except EcgError as error:
        raise EcgError(f"The checkpoint's database was not loaded: {error}") from error
    data = ECGDataModule(database, classes=model.classes, label_map=model.origin["label_map"], records=roster.records())
    data.pipeline = model.pipeline
    segments = data.segments.select(roster.holds(data.segments))
    require(
        len(segments) == len(roster),
        f"The records in {database.folder} have changed since training: {len(segments):,} of the checkpoint's "
        f"{len(roster):,} test segments are there. Restore them, or test on what is there with --data.",
    )
    return write_results(model, segments, database, model.origin["data"], Path(out))


def data_facts(data: ECGDataModule, split: str, description: str) -> dict[str, Any]:
    """What results say about the data, besides who is in which part."""
    records = data.segments.table.records
    dropped = Counter({f"of class {name}": count for name, count in data.other_classes().items()})
    for info in records:
        dropped.update(info.dropped)
    return {
        "split": split,
        "description": description,
        "records": len(records),
        "padded": sum(info.padded for info in records),
        "dropped": dict(dropped),
        "warnings": list(data.warnings),
    }


def write_results(
    model: TrainedModel,
    segments: Segments,
    database: Database,
    facts: dict[str, Any],
    out: Path,
    sections: Sequence[Section] = (),
) -> dict[str, Any]:
    """Classify `segments`, and write metrics.json, predictions.csv and report.html."""
    table = segments.table
    predictions = Predictions(segments, model.probabilities(table.signal, table.aux, segments.index))
    protocol = _protocol(model, segments, database, facts)
    metrics = {"format": RESULTS_FORMAT, **score(predictions), "protocol": protocol, "model": _model_facts(model)}
    metrics["warnings"] = [*_caveats(metrics, database), *facts["warnings"]]
    _write_predictions(out / folders.PREDICTIONS, predictions)
    write_report(out / folders.REPORT, metrics, predictions, database, sections)
    write_json(out / folders.METRICS, metrics)  # last, because it marks the run as finished
    return metrics


def _protocol(model: TrainedModel, segments: Segments, database: Database, facts: dict[str, Any]) -> dict[str, Any]:
    tested = dict(zip(segments.classes, segments.counts().tolist(), strict=True))
    return {
        **{key: value for key, value in facts.items() if key != "warnings"},
        "database": database.name,
        "database_title": database.title,
        "simulated": database.simulated or model.origin["simulated"],
        "train_patients": model.rosters["train"].patients(database.name),
        "val_patients": model.rosters["val"].patients(database.name),
        "test_patients": Roster.of(segments).patients(database.name),
        "shared_patients": model.seen.shared_patients(segments),
        "class_counts": model.origin["class_counts"] | {"test": tested},
    }


def _model_facts(model: TrainedModel) -> dict[str, Any]:
    return {
        "network": type(model.network).__name__,
        "parameters": sum(weights.numel() for weights in model.network.parameters()),
        "spec": describe(model.network),
        "pipeline": describe(model.pipeline),
        **{key: model.origin[key] for key in ("balancer", "seed", "epochs", "steps", "notes")},
    }


def _caveats(metrics: dict[str, Any], database: Database) -> list[str]:
    """What a reader must know before quoting the scores."""
    protocol, caveats = metrics["protocol"], []
    if protocol["simulated"]:
        caveats.append("SIMULATED DATA. These figures show that the software runs; they say nothing about accuracy.")
    if shared := protocol["shared_patients"]:
        caveats.append(
            f"{len(shared):,} of {len(protocol['test_patients']):,} test patients are shared with training or "
            f"validation ({listing(shared, most=4)}). Scores on them overstate accuracy on new patients."
        )
    if not database.patients_known:
        caveats.append("The data does not say who its patients are, so each record counts as one patient.")
    if absent := [name for name, scores in metrics["per_class"].items() if not scores["support"]]:
        caveats.append(
            f"The test set has no segment of {listing(absent)}. The means cover only "
            f"{len(metrics['classes']) - len(absent)} of the {len(metrics['classes'])} classes."
        )
    return caveats


def _write_predictions(path: Path, predictions: Predictions) -> None:
    segments, names = predictions.segments, np.array(predictions.segments.classes)
    rate_hz = np.array([info.rate_hz for info in segments.table.records])[segments.table.record[segments.index]]
    columns = {
        "record": segments.record,
        "patient": segments.patient,
        "sample": segments.sample,
        "time_s": (segments.sample / rate_hz).round(3),
        "label": names[segments.label],
        "predicted": names[predictions.predicted],
        **{f"p_{name}": own.astype(float).round(6) for name, own in zip(names, predictions.probability.T, strict=True)},
    }
    write_csv(path, list(columns), zip(*(column.tolist() for column in columns.values()), strict=True))

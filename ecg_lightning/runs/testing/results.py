"""The files that a test leaves: metrics.json, predictions.csv and report.html."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ecg_lightning.core.components import describe
from ecg_lightning.core.errors import listing
from ecg_lightning.core.files import rows_of, write_csv, write_json
from ecg_lightning.databases import Database
from ecg_lightning.datamodules import Segments
from ecg_lightning.datamodules.manifest import Manifest
from ecg_lightning.evaluation import Predictions, score
from ecg_lightning.evaluation.input_plots import input_sections
from ecg_lightning.evaluation.metrics import first_step, second_step
from ecg_lightning.evaluation.network_plots import network_sections
from ecg_lightning.evaluation.report import write_report
from ecg_lightning.inference import TrainedModel
from ecg_lightning.inference.hardware import announce_hardware, hardware_facts
from ecg_lightning.inference.lineage import Lineage
from ecg_lightning.networks import TwoStepNetwork
from ecg_lightning.records.confirmation import unconfirmed_caveat
from ecg_lightning.reporting.figures import Section
from ecg_lightning.runs import folders

RESULTS_FORMAT = 1


def classify_and_write(
    model: TrainedModel,
    segments: Segments,
    database: Database,
    facts: dict[str, Any],
    out: Path,
    sections: Sequence[Section] = (),
    extras: dict[str, Any] | None = None,
) -> dict[str, Any]:
    """Classify the segments, write the results, and return the metrics. The arguments are `write_results`'."""
    network = model.network
    hardware = hardware_facts(network.device)
    announce_hardware("Testing", hardware)
    probability = model.probabilities(segments.table.signal, segments.table.aux, segments.index)
    predictions = Predictions(segments, probability)
    about = {
        "network": type(network).__name__,
        "parameters": sum(weights.numel() for weights in network.parameters()),
        "spec": describe(network),
        "pipeline": describe(model.pipeline),
        "temperature": model.temperature,
        "bias": describe(model.bias),
    }
    extras = {"hardware": {"training": model.provenance.hardware, "test": hardware}} | (extras or {})
    if isinstance(network, TwoStepNetwork):
        extras["first_step"] = first_step(predictions)
        extras["second_step"] = second_step(predictions)
    inputs = input_sections(network, model.pipeline, segments, database)
    sections = [*inputs, *network_sections(network, segments), *sections]
    return write_results(predictions, model, about, database, facts, out, sections, extras)


def write_results(
    predictions: Predictions,
    lineage: Lineage,
    about: dict[str, Any],
    database: Database,
    facts: dict[str, Any],
    out: Path,
    sections: Sequence[Section] = (),
    extras: dict[str, Any] | None = None,
) -> dict[str, Any]:
    """Score the predictions, write the three files, and return the metrics.

    Args:
        predictions: The model's probabilities for the test segments.
        lineage: How the model was made.
        about: What the model is.
        database: Where the test segments come from.
        facts: What `ECGDataModule.facts` says about the test data.
        out: The folder for the files.
        sections: Further figures for the report.
        extras: Further keys for metrics.json.
    """
    if database.scored_per_record:
        predictions = predictions.per_record()
    metrics = {"format": RESULTS_FORMAT} | score(predictions) | (extras or {})
    challenge_f1 = [metrics["per_class"].get(name, {}).get("f1") for name in database.challenge_classes]
    if challenge_f1 and None not in challenge_f1:
        metrics["challenge_score"] = sum(challenge_f1) / len(challenge_f1)
    metrics["protocol"] = _protocol(lineage, predictions.segments, database, facts)
    provenance = lineage.provenance
    metrics["model"] = about | {
        "balancer": provenance.balancer,
        "augmentation": provenance.augmentation,
        "prior_correction": provenance.prior_correction,
        "seed": provenance.seed,
        "epochs": provenance.epochs,
        "steps": provenance.steps,
        "notes": provenance.notes,
        "synthesis": provenance.synthesis,
    }
    metrics["warnings"] = [*_caveats(metrics, database), *facts["warnings"]]
    if provenance.saw_unlisted_data:
        metrics["warnings"].append("The model was also trained on batches of unknown patients, who may be tested here.")
    _write_predictions(out / folders.PREDICTIONS, predictions)
    write_report(out / folders.REPORT, metrics, predictions, database, sections)
    write_json(out / folders.METRICS, metrics)  # last, because it marks the run as finished
    return metrics


def _protocol(lineage: Lineage, segments: Segments, database: Database, facts: dict[str, Any]) -> dict[str, Any]:
    tested = dict(zip(segments.classes, segments.counts().tolist(), strict=True))
    trained = lineage.rosters["train"] + lineage.rosters["inherited"]
    provenance = lineage.provenance
    protocol = {key: value for key, value in facts.items() if key not in ("warnings", "title")}
    return protocol | {
        "database": database.name,
        "database_title": database.title,
        "simulated": database.simulated or provenance.simulated,
        "scored_per": "record" if database.scored_per_record else "segment",
        "train_patients": trained.patients(database.name),
        "val_patients": lineage.rosters["val"].patients(database.name),
        "test_patients": Manifest.of(segments).patients(database.name),
        "shared_patients": lineage.seen.shared_patients(segments),
        "namesake_patients": lineage.seen.namesakes(segments),
        "class_counts": provenance.class_counts | {"test": tested},
        "confirmed_share": segments.confirmed_count / len(segments),
    }


def _caveats(metrics: dict[str, Any], database: Database) -> list[str]:
    """What a reader must know before quoting the scores."""
    protocol = metrics["protocol"]
    classes = metrics["classes"]
    shared = protocol["shared_patients"]
    namesakes = protocol["namesake_patients"]
    untested = [name for name in classes if not metrics["per_class"][name]["support"]]
    untrained = [name for name in classes if not protocol["class_counts"]["train"].get(name)]
    caveats = []
    if protocol["simulated"]:
        caveats.append("SIMULATED DATA. These figures show that the software runs; they say nothing about accuracy.")
    if protocol["confirmed_share"] < 1:
        caveats.append(unconfirmed_caveat(protocol["confirmed_share"], "test"))
    if shared:
        caveats.append(
            f"{len(shared):,} of {len(protocol['test_patients']):,} test patients are shared with training or "
            f"validation ({listing(shared, most=4)}). Scores on them overstate accuracy on new patients."
        )
    if namesakes:
        caveats.append(
            f"{len(namesakes):,} test patient(s) have the name of one whom the model has seen in another folder "
            f"({listing(namesakes, most=4)}). If they are the same people, scores overstate accuracy on new patients."
        )
    if protocol["split"] == "patient" and (untested or untrained):
        caveats.append("Some classes come from too few patients for a split by patient to both train and score them.")
    if database.caveat:
        caveats.append(database.caveat)
    if untested:
        caveats.append(
            f"The test set has no segment of {listing(untested)}. The means cover only "
            f"{len(classes) - len(untested)} of the {len(classes)} classes."
        )
    return caveats


def _write_predictions(path: Path, predictions: Predictions) -> None:
    segments = predictions.segments
    names = np.array(segments.classes)
    rate_of_record = np.array([info.rate_hz for info in segments.table.records])
    rate_hz = rate_of_record[segments.table.record[segments.index]]
    columns = {
        "record": segments.record,
        "patient": segments.patient,
        "sample": segments.sample,
        "time_s": (segments.sample / rate_hz).round(3),
        "label": names[segments.label],
        "predicted": names[predictions.predicted],
    }
    for name, probability in zip(names, predictions.probability.T, strict=True):
        columns[f"p_{name}"] = probability.astype(float).round(6)
    write_csv(path, list(columns), rows_of(list(columns.values())))

"""Reading the results of whichever runs of a study have finished."""

import csv
import json
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean, stdev
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np

from ecg_lightning.evaluation.metrics import score_confusion
from ecg_lightning.reporting.study import RunEntry, Spread, SummedConfusion
from ecg_lightning.runs import folders
from ecg_lightning.studies.plan import OWN_TEST, Job, Study
from ecg_lightning.studies.registration import with_stored_configs
from ecg_lightning.studies.runner import FAILURE, result_folders
from ecg_lightning.studies.timing import minutes_taken


class RunKey(NamedTuple):
    """A run's key pairs it with the runs of other variants. The draw is 0 except in a few-shot test."""

    fold: int
    seed: int
    draw: int


@dataclass
class Row:
    """A row of the study's table is a variant on a test. `runs` holds the metrics of each of its runs."""

    variant: str
    test: str
    runs: dict[RunKey, dict[str, Any]] = field(default_factory=dict)

    def values(self, metric: str) -> dict[Any, float]:
        """Return a metric, such as `macro_f1` or `per_class.S.f1`, by the key of each run that has it."""
        found = {key: _look_up(metrics, metric) for key, metrics in self.runs.items()}
        return {key: float(value) for key, value in found.items() if isinstance(value, int | float)}

    def spread(self, metric: str) -> Spread:
        """Return a metric's values over the runs, with their mean and standard deviation."""
        values = list(self.values(metric).values())
        mean = fmean(values) if values else None
        sd = stdev(values) if len(values) > 1 else None
        return Spread(self.variant, self.test, values, mean, sd)

    def summed_confusion(self) -> SummedConfusion | None:
        """Return the sum of the runs' confusion matrices.

        It is None for few-shot draws, which keep no matrix, and for runs whose classes differ.
        """
        runs = list(self.runs.values())
        if any("confusion" not in run for run in runs):
            return None
        classes = runs[0]["classes"]
        if any(run["classes"] != classes for run in runs):
            return None
        counts = np.sum([run["confusion"] for run in runs], axis=0)
        return SummedConfusion(self.variant, self.test, len(runs), classes, counts)

    def pooled_f1(self) -> float | None:
        """Return the macro F1 of the summed confusion matrix, if there is one. No class is absent from it by chance."""
        summed = self.summed_confusion()
        return score_confusion(summed.counts, summed.classes)["macro_f1"] if summed else None


def _look_up(metrics: dict[str, Any], dotted_key: str) -> Any:
    value: Any = metrics
    for key in dotted_key.split("."):
        if not isinstance(value, dict):
            return None
        value = value.get(key)
    return value


class StudyResults:
    """This reads what a study's folder holds so far.

    Attributes:
        rows: The rows of the study's table.
        entries: A line for each finished test and for each unfinished run.
        notes: What a reader must know before quoting the table.
    """

    def __init__(self, study: Study, out: Path) -> None:
        study = with_stored_configs(study, out)
        self._out = out
        self._rows: dict[tuple[str, str], Row] = {}
        self._variants_by_caveat: dict[str, list[str]] = {}
        self.entries: list[RunEntry] = []

        variant_names = list(study.variants)
        jobs = sorted(study.jobs(), key=lambda job: variant_names.index(job.variant.name))
        for job in jobs:
            self._read_job(job)
        self.rows = list(self._rows.values())
        self.notes = self._notes(len(jobs), len(variant_names))

    def _read_job(self, job: Job) -> None:
        if job.variant.stored:
            self._add_caveat(job, str(job.variant.stored))
        is_finished = True
        for test, folder in result_folders(job, self._out).items():
            if (folder / folders.METRICS).exists():
                self._read_test(job, test or OWN_TEST, folder)
            else:
                is_finished = False
        for test, reason in job.variant.absent_tests.items():
            folder = job.test_folder(self._out, test)
            if (folder / folders.METRICS).exists():  # it was run where its data was present
                self._read_test(job, test, folder)
            else:
                self._add_caveat(job, f"The optional test '{test}' is passed over: {reason}.")
        if not is_finished:
            self.entries.append(RunEntry(str(job), _why_unfinished(job.folder(self._out))))

    def _read_test(self, job: Job, test: str, folder: Path) -> None:
        metrics = json.loads((folder / folders.METRICS).read_text(encoding="utf-8"))
        if "few_shot" in metrics:
            for scores in _read_draws(folder):
                self._add_run(job, f"{test}, {scores['shots']:.0f} shots", scores, draw=int(scores["draw"]))
        else:
            self._add_run(job, test, metrics | {"minutes": minutes_taken(folder)}, draw=0)

        for caveat in _caveats(metrics):
            self._add_caveat(job, caveat)

        report = (folder / folders.REPORT).relative_to(self._out)
        self.entries.append(RunEntry(f"{job}, {test}", metrics["protocol"]["description"], quote(report.as_posix())))

    def _add_caveat(self, job: Job, caveat: str) -> None:
        variants = self._variants_by_caveat.setdefault(caveat, [])
        if job.variant.name not in variants:
            variants.append(job.variant.name)

    def _add_run(self, job: Job, test: str, metrics: dict[str, Any], draw: int) -> None:
        variant = job.variant.name
        row = self._rows.setdefault((variant, test), Row(variant, test))
        row.runs[RunKey(job.fold, job.seed, draw)] = metrics

    def _notes(self, job_count: int, variant_count: int) -> list[str]:
        notes = []
        unfinished = sum(entry.link is None for entry in self.entries)
        if unfinished:
            notes.append(f"{unfinished} of {job_count} runs are not finished.")
        for caveat, variants in self._variants_by_caveat.items():
            concerns_all = len(variants) == variant_count
            notes.append(caveat if concerns_all else f"{caveat} ({', '.join(variants)})")
        return notes


def _why_unfinished(run_folder: Path) -> str:
    failure = run_folder / FAILURE
    if not failure.exists():
        return "Not run yet"
    cause, _, _traceback = failure.read_text(encoding="utf-8").partition("\n\n")
    return f"Failed: {cause}"


def _read_draws(folder: Path) -> list[dict[str, float]]:
    """Return the scores of each draw of a few-shot test, without those that are undefined."""
    draws = []
    with (folder / folders.FEW_SHOT).open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            draws.append({key: float(cell) for key, cell in row.items() if cell})
    return draws


def _caveats(metrics: dict[str, Any]) -> list[str]:
    protocol = metrics["protocol"]  # that of an earlier release lacks some keys
    caveats = []
    if protocol["simulated"]:
        caveats.append("SIMULATED DATA: these figures say nothing about accuracy.")
    if protocol.get("confirmed_share", 1) < 1:
        caveats.append(
            "Some test labels are a model's that no person has confirmed. On those, scores only measure agreement with "
            "that model. Each run's report gives the share."
        )
    if protocol["shared_patients"]:
        caveats.append("Test patients are shared with training, so scores overstate accuracy on new patients.")
    if protocol.get("namesake_patients"):
        caveats.append("Some test patients have the names of training patients in another folder, and may be the same.")
    if any(scores["support"] == 0 for scores in metrics["per_class"].values()):
        caveats.append(
            "Some test sets lack a class, so their macro means cover fewer classes. See the pooled macro F1."
        )
    return caveats

"""Measure what a short review gains, with a script in the reviewer's place. The figures are simulated.

python scripts/simulate_review.py [--out FOLDER]    # with the two folds that bundle.py --hold_out trained

Each SVDB record is labelled from the raw signal by the fold that has not seen it. The simulated reviewer goes through
the families in the page's order. It gives each the reference label of most of its beats, or deletes it if most are
no beats. Each family is one decision, also if it was right. Nothing else is taken from the reference.

Then every other record of a fold is used to fine-tune the fold's beat model, which is scored on the remaining ones.
"""

import argparse
import contextlib
import io
import os
import shutil
import tempfile
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from folds import DEFAULT_OUT, FOLDS, held_out, model_path
from scoring import Ratios, print_gross, score_record

from ecg_lightning.cli import fit
from ecg_lightning.databases import SVDB
from ecg_lightning.databases.label_files import LABEL_SUFFIX
from ecg_lightning.databases.sources import SOURCE_SUFFIX
from ecg_lightning.detection import Detector
from ecg_lightning.prediction import Predictor
from ecg_lightning.preprocessing.peaks import MATCH_WINDOW_S, match_beats
from ecg_lightning.records import BEAT_LABELS, Record, open_recording
from ecg_lightning.review import Family, Review, ReviewFolder
from ecg_lightning.waveform.model import WaveformModel

DECISIONS = 20
SEEDS = (0, 1, 2)
_STATISTICS = ("sveb", "veb")
_REVIEWED, _UNCORRECTED = "reviewed", "uncorrected"
_AFTER_REVIEW = f"After {DECISIONS} simulated decisions a record"
_WORST_RECORDS = 5

Scores = dict[str, Ratios]
"""The statistics of each record, by its name."""


class Fold:
    """The models of one fold, and the SVDB records that they have not seen."""

    def __init__(self, number: int, models: Path) -> None:
        self.number = number
        self.records = [name for database, name in held_out(number) if isinstance(database, SVDB)]
        self.beat_model = model_path("beats", models, number)
        self._rhythm_model = model_path("rhythms", models, number)
        # Fine-tuning changes neither of these, so each reads a record only once.
        self._detector = _remembering(Detector.load(model_path("detector", models, number)))
        self._waveform = _remembering(WaveformModel.load(model_path("waveform", models, number)))

    def predictor(self, beat_model: Path) -> Predictor:
        """Return the fold's predictor, with this beat model."""
        return Predictor([beat_model, self._rhythm_model], detector=self._detector, waveform=self._waveform)


def _remembering(model: Callable[..., Any]) -> Callable[..., Any]:
    answers = {}

    def answer(*arguments: Any) -> Any:
        key = tuple(hash(np.asarray(argument).tobytes()) for argument in arguments)
        if key not in answers:
            answers[key] = model(*arguments)
        return answers[key]

    return answer


def decide(review: Review, reference: Record) -> None:
    """Make one decision on each of the first families."""
    peaks = review.labels().beats.sample
    window = round(MATCH_WINDOW_S * reference.rate_hz)
    in_reference, in_peaks = match_beats(reference.beats.sample, peaks, window)
    true_class = dict(zip(peaks[in_peaks], map(BEAT_LABELS.get, reference.beats.label[in_reference]), strict=True))
    for family in review.families()[:DECISIONS]:
        votes = Counter(true_class.get(sample) for sample in review.members(family.number))
        ((verdict, most),) = votes.most_common(1)
        target = Family(family.number)
        if votes[family.label] == most:
            review.confirm(target)
        elif verdict is None:
            review.delete(target)
        else:
            review.relabel(target, verdict)


def review_fold(fold: Fold, work: Path) -> tuple[Scores, Scores]:
    """Review a fold's records, keep their uncorrected labels too, and return the scores before and after."""
    svdb = SVDB()
    before, after = {}, {}
    (work / _UNCORRECTED).mkdir(parents=True)
    with ReviewFolder(work / _REVIEWED) as folder:
        folder.predictor = fold.predictor(fold.beat_model)
        for name in fold.records:
            reference = svdb.read(name)
            with folder.open(svdb.folder / name) as review:
                for suffix in (LABEL_SUFFIX, SOURCE_SUFFIX):
                    shutil.copy(folder.out / f"{name}{suffix}", work / _UNCORRECTED)
                before[name] = score_record(review.labels(), reference)
                decide(review, reference)
                after[name] = score_record(review.labels(), reference)
    return before, after


def fine_tune(fold: Fold, labels: Path, records: Sequence[str], seed: int) -> Path:
    """Run `ecg-fit` with the shipped recipe on some records of a folder, and return the checkpoint."""
    run = labels.with_name(f"{labels.name}-seed-{seed}")
    arguments = [
        "--config=finetune_beats",
        f"--finetune.checkpoint={fold.beat_model}",
        f"--data.folder={labels}",
        f"--data.records=[{','.join(records)}]",
        "--data.split.test_fraction=0",
        f"--data.split.seed={seed}",
        f"--seed_everything={seed}",
        f"--out={run}",
    ]
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()) as messages:
        has_failed = fit.main(arguments)
    if has_failed:
        raise SystemExit(messages.getvalue())
    return run / "best.ckpt"


def score(predictor: Predictor, records: Sequence[str]) -> Scores:
    """Label records from the raw signal, and score them against their reference."""
    svdb = SVDB()
    return {name: score_record(predictor(open_recording(svdb.folder / name)), svdb.read(name)) for name in records}


def measure(fold: Fold, work: Path) -> dict[str, Scores]:
    """Return a fold's scores, by a title that says what they are of."""
    before, after = review_fold(fold, work)
    for_training, others = fold.records[::2], fold.records[1::2]
    results = {
        "Before the review": before,
        _AFTER_REVIEW: after,
        "Other patients, before fine-tuning": {name: before[name] for name in others},
    }
    for labels in (_REVIEWED, _UNCORRECTED):
        for seed in SEEDS:
            predictor = fold.predictor(fine_tune(fold, work / labels, for_training, seed))
            results[f"Other patients, fine-tuned on the {labels} labels, seed {seed}"] = score(predictor, others)
    return results


def print_v_errors(scores: Scores) -> None:
    """Print the number of missed and false V beats, and name the records that have most."""
    errors: Counter[str] = Counter()
    for name, ratios in scores.items():
        errors[name] = int(sum(whole - part for part, whole in (ratios["veb_se"], ratios["veb_ppv"])))
    print(f"  missed or false V beats: {errors.total()}, most in {dict(errors.most_common(_WORST_RECORDS))}")


def main() -> None:
    """Print the scores of each fold, and of both together."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--out", type=Path, default=DEFAULT_OUT, help="as given to bundle.py")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        os.environ["ECG_CACHE_DIR"] = str(Path(work, "cache"))
        by_fold = {number: measure(Fold(number, options.out), Path(work, f"fold-{number}")) for number in FOLDS}
    for title in by_fold[FOLDS[0]]:
        together: Scores = {}
        for number, results in by_fold.items():
            print_gross(f"{title}: fold {number}", results[title], _STATISTICS)
            together |= results[title]
        print_gross(f"{title}: both folds", together, _STATISTICS)
        if title == _AFTER_REVIEW:
            print_v_errors(together)


if __name__ == "__main__":
    main()

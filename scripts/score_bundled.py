"""Score the bundled recipe from the raw signal, on patients that it was not trained on.

python scripts/score_bundled.py --noise FOLDER      # the two folds that bundle.py --hold_out trained
python scripts/score_bundled.py --other FOLDER ...  # the package's models, on other WFDB records
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

from folds import DEFAULT_OUT, FOLDS, held_out, model_path
from scoring import Leads, Ratios, as_recording, both_leads, print_gross, score_record, strips_of, with_noise

from ecg_lightning.databases import WFDBFolder
from ecg_lightning.detection import Detector
from ecg_lightning.prediction import Predictor
from ecg_lightning.waveform.model import WaveformModel

_BEAT_STATISTICS = ("qrs", "veb", "sveb")
_ALL_STATISTICS = (*_BEAT_STATISTICS, "af_duration")
_NOISE_LEVELS_DB = (12, 6)
_STRIPS_S = (30, 10)
_LEAD_COUNTS = (1, 2)
_FLUTTER_RECORD = "207"  # its flutter waves are not annotated as beats, so those found as VT count as false


def score(predictors: Sequence[Predictor], records: Sequence[Leads], lead_count: int) -> dict[str, Ratios]:
    """Label each record with a predictor that was not trained on its patient, and score it, by its name."""
    return {
        leads[0].name: score_record(predictor(as_recording(leads[:lead_count])), leads[0])
        for predictor, leads in zip(predictors, records, strict=True)
    }


def cross_validate(out: Path, noise: Path) -> None:
    """Score each fold's models on the records that it left out, as they are, with noise, and as short strips."""
    for database_name, statistics in (("svdb", _BEAT_STATISTICS), ("mitdb", _ALL_STATISTICS)):
        predictors, records = [], []
        for fold in FOLDS:
            of_fold = [both_leads(source, name) for source, name in held_out(fold) if source.name == database_name]
            records += of_fold
            predictors += [_predictor_of(fold, out)] * len(of_fold)
        for count in _LEAD_COUNTS:
            scores = score(predictors, records, count)
            print_gross(f"{database_name}, {count} lead(s)", scores, statistics)
            if scores.pop(_FLUTTER_RECORD, None):
                print_gross(f"The same without {_FLUTTER_RECORD}", scores, _BEAT_STATISTICS)
        for snr_db in _NOISE_LEVELS_DB:
            scores = score(predictors, with_noise(records, noise, snr_db), lead_count=1)
            print_gross(f"{database_name}, 1 lead at {snr_db} dB", scores, _BEAT_STATISTICS)
        if database_name == "svdb":  # which has many S beats of many patients
            for seconds in _STRIPS_S:
                scores = _score_strips(predictors, records, seconds)
                print_gross(f"svdb, 1 lead in strips of {seconds} s", scores, _BEAT_STATISTICS)


def _score_strips(predictors: Sequence[Predictor], records: Sequence[Leads], seconds: float) -> dict[str, Ratios]:
    return {
        strip.name: score_record(predictor(as_recording([strip])), strip)
        for predictor, leads in zip(predictors, records, strict=True)
        for strip in strips_of(leads[0], seconds)
    }


def _predictor_of(fold: int, out: Path) -> Predictor:
    return Predictor(
        checkpoints=[model_path("beats", out, fold), model_path("rhythms", out, fold)],
        detector=Detector.load(model_path("detector", out, fold)),
        waveform=WaveformModel.load(model_path("waveform", out, fold)),
    )


def score_folder(folder: Path) -> None:
    """Score the package's models on a folder of annotated WFDB records."""
    database = WFDBFolder(folder)
    records = [both_leads(database, name) for name in database.records()]
    for count in _LEAD_COUNTS:
        scores = score([Predictor()] * len(records), records, count)
        print_gross(f"{folder.name}, {count} lead(s)", scores, _ALL_STATISTICS)


def main() -> None:
    """Print the scores that the command line asks for."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--noise", type=Path, help="a folder with em, ma and bw of the Noise Stress Test Database")
    parser.add_argument("--out", type=Path, default=DEFAULT_OUT, help="as given to bundle.py")
    parser.add_argument("--other", type=Path, nargs="*", default=[], help="folders of annotated WFDB records")
    options = parser.parse_args()
    if not (options.noise or options.other):
        parser.error("give --noise, --other or both")
    if options.noise:
        cross_validate(options.out, options.noise)
    for folder in options.other:
        score_folder(folder)


if __name__ == "__main__":
    main()

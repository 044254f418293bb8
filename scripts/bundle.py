"""Train one of the bundled models.

    python scripts/bundle.py {detector,waveform,beats,rhythms} --noise FOLDER [--hold_out FOLD]

The databases are read from ECG_DATA_DIR. The new model replaces the package's file, and export_bundled.py must then
be run. With --hold_out, it is trained on half of the patients instead, and is saved under --out for score_bundled.py.
"""

import argparse
import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from folds import DEFAULT_OUT, FOLDS, held_out, held_out_malignant, model_path, records_on_disk
from lightning.pytorch import Trainer, seed_everything

from ecg_lightning.balancing.augmentation.noise import NoiseBank
from ecg_lightning.core.allocator import allow_tuning
from ecg_lightning.core.shipped import find_config
from ecg_lightning.databases import CUDB, MITDB, SVDB, VFDB, CinC2017, Database
from ecg_lightning.detection.inputs import RATE_HZ
from ecg_lightning.detection.network import DETECTOR_FORMAT
from ecg_lightning.detection.training import DetectorTask, DetectorWindows, with_copies_in_vt
from ecg_lightning.inference import load_model
from ecg_lightning.inference.bare_networks import save_network
from ecg_lightning.inference.checkpoint_files import write_checkpoint
from ecg_lightning.records import Record
from ecg_lightning.runs import fit, parse_config
from ecg_lightning.waveform.training import sources
from ecg_lightning.waveform.training.mixture import mixture
from ecg_lightning.waveform.training.task import WaveformTask
from ecg_lightning.waveform.training.windows import WaveformWindows

_DETECTOR_STEPS = 12000
_WAVEFORM_STEPS = 4000
_NOISY_STRIP = "~"
_RECIPES = {"beats": "beatnet_mitdb", "rhythms": "rhythmnet_cinc2017"}


def train_detector(noise: Path, left_out: set[str], path: Path) -> None:
    """Train the detector on both leads of MIT-BIH and SVDB, without the patients `left_out`, and save it."""
    seed_everything(0)
    task = DetectorTask()
    windows = DetectorWindows(with_copies_in_vt(_holter_records(left_out)), NoiseBank(RATE_HZ, noise), _DETECTOR_STEPS)
    _one_pass_trainer().fit(task, windows)
    write_checkpoint(path, {"format": DETECTOR_FORMAT, "state_dict": task.network.state_dict()})


def train_waveform(noise: Path, left_out: set[str], path: Path) -> None:
    """Train the waveform model without the patients and the records of VFDB and CUDB `left_out`, and save it."""
    seed_everything(0)
    task = WaveformTask()
    malignant = list(_malignant_sources(left_out))
    shares, added_noise = mixture(_holter_records(left_out), malignant, _readable_strips(), NoiseBank(RATE_HZ, noise))
    _one_pass_trainer().fit(task, WaveformWindows(shares, added_noise, _WAVEFORM_STEPS))
    save_network(task.network, path)


def train_classifier(name: str, noise: Path, left_out: set[str], path: Path, run_folder: Path) -> None:
    """Train `beats` or `rhythms` without the patients `left_out`, and save the best epoch to `path`."""
    configs = [_RECIPES[name], find_config(name, ("bundled",))]
    overrides = [f"--balancer.noise_folder={noise}"] if name == "beats" else []
    database = parse_config(configs, overrides).recipe().data.database
    database.prepare()
    excluded = [record for record in database.records() if database.patient(record) in left_out]
    overrides.append(f"--data.exclude={json.dumps(excluded)}")

    config = parse_config(configs, overrides)
    fit(config.recipe(), run_folder, overwrite=True, config_text=config.text())
    model = load_model(run_folder / "best.ckpt")
    model = replace(model, origin=_without_noise_folder(model.origin, noise))
    model.with_provenance(holter_conventions=True).save(path)


def _one_pass_trainer() -> Trainer:
    return Trainer(max_epochs=1, devices=1, precision="bf16-mixed", logger=False, enable_checkpointing=False)


def _patient_id(database: Database, record: str) -> str:
    """Name a record's patient as a combined database does."""
    return f"{database.name}/{database.patient(record)}"


def _holter_records(left_out: set[str]) -> Iterator[Record]:
    for database in (MITDB(), MITDB(leads=["V1", "V2", "V4", "V5"]), SVDB(), SVDB(leads=["ECG2"])):
        for name in records_on_disk(database):
            if _patient_id(database, name) not in left_out:
                yield database.read(name)


def _malignant_sources(left_out: set[str]) -> Iterator[sources.Source]:
    readers = (
        (VFDB(), sources.from_rhythms),
        (VFDB(leads=["2"]), sources.from_rhythms),
        (CUDB(), sources.from_unclassified_beats),
    )
    for database, labelled in readers:
        for name in records_on_disk(database):
            if f"{database.name}/{name}" not in left_out:
                yield labelled(database.read(name))


def _readable_strips() -> Iterator[Record]:
    database = CinC2017()
    for name in records_on_disk(database):
        strip = database.read(name)
        if _NOISY_STRIP not in strip.rhythms.label:
            yield strip


def _without_noise_folder(origin: dict[str, Any], noise: Path) -> dict[str, Any]:
    """Put the database's name wherever its folder stands, so that the package holds no path of this machine."""
    quoted_folder = json.dumps(str(noise.resolve()))
    text = json.dumps(origin).replace(quoted_folder, '"nstdb"')
    return json.loads(text)


def main() -> None:
    """Train the model that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("model", choices=["detector", "waveform", *_RECIPES])
    parser.add_argument(
        "--noise", type=Path, required=True, help="a folder with em, ma and bw of the Noise Stress Test Database"
    )
    parser.add_argument("--hold_out", type=int, choices=FOLDS, metavar="FOLD", help="the half to leave out: 0 or 1")
    parser.add_argument("--out", type=Path, default=DEFAULT_OUT, help="for run folders and held-out models")
    options = parser.parse_args()

    allow_tuning()
    fold = options.hold_out
    path = model_path(options.model, options.out, fold)
    if fold is None:
        left_out = set()
        run_name = options.model
    else:
        left_out = {_patient_id(database, record) for database, record in held_out(fold)}
        left_out |= {f"{database.name}/{record}" for database, record in held_out_malignant(fold)}
        run_name = f"{options.model}-{fold}"

    if options.model == "detector":
        train_detector(options.noise, left_out, path)
    elif options.model == "waveform":
        train_waveform(options.noise, left_out, path)
    else:
        train_classifier(options.model, options.noise, left_out, path, options.out / run_name)


if __name__ == "__main__":
    main()

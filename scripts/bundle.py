"""Train the bundled models: python scripts/bundle.py {detector,beats,rhythms} --noise FOLDER

The databases are in ECG_DATA_DIR. FOLDER holds em, ma and bw of the MIT-BIH Noise Stress Test Database. Train the
detector first: the rhythm model reads its beats.
"""

import argparse
import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from lightning.pytorch import Trainer, seed_everything

from ecg_lightning.core.shipped import MODELS, find_config
from ecg_lightning.databases import MITDB, SVDB
from ecg_lightning.databases.mitdb import DS2
from ecg_lightning.detection.detector import BUNDLED, DETECTOR_FORMAT
from ecg_lightning.detection.network import RATE_HZ
from ecg_lightning.detection.training import DetectorTask, DetectorWindows
from ecg_lightning.inference import load_model
from ecg_lightning.inference.checkpoint import write_checkpoint
from ecg_lightning.preprocessing.noise import NoiseBank
from ecg_lightning.records import Record
from ecg_lightning.runs import fit, parse_config

_DETECTOR_STEPS = 5000


def _detector_records() -> Iterator[Record]:
    """Both leads of SVDB, and of MIT-BIH without DS2, on which the detector is scored."""
    for database in (MITDB(), MITDB(leads=["V1", "V2", "V4", "V5"]), SVDB(), SVDB(leads=["ECG2"])):
        database.prepare()
        for name in filter(database.has, database.records()):
            if int(name) not in DS2:
                yield database.read(name)


def train_detector(noise: Path) -> None:
    seed_everything(0)
    task = DetectorTask()
    trainer = Trainer(max_epochs=1, logger=False, enable_checkpointing=False)
    trainer.fit(task, DetectorWindows(_detector_records(), NoiseBank(RATE_HZ, noise), _DETECTOR_STEPS))
    write_checkpoint(MODELS / BUNDLED, {"format": DETECTOR_FORMAT, "state_dict": task.network.state_dict()})


def train_classifier(name: str, noise: Path, out: Path) -> None:
    base = {"beats": "beatnet_mitdb", "rhythms": "rhythmnet_cinc2017"}[name]
    overrides = [f"--balancer.noise_folder={noise}"] if name == "beats" else []
    config = parse_config([base, find_config(name, ("bundled",))], overrides)
    fit(config.recipe(), out, config_text=config.text())
    model = load_model(out / "best.ckpt")
    # The package is no place for this machine's folders.
    origin = json.loads(json.dumps(model.origin).replace(json.dumps(str(noise.resolve())), '"nstdb"'))
    replace(model, origin=origin).save(MODELS / f"{name}.ckpt")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", choices=["detector", "beats", "rhythms"])
    parser.add_argument("--noise", type=Path, required=True)
    parser.add_argument("--out", type=Path, help="the run folder (default: runs/bundled-MODEL)")
    options = parser.parse_args()
    if options.model == "detector":
        train_detector(options.noise)
    else:
        train_classifier(options.model, options.noise, options.out or Path("runs", f"bundled-{options.model}"))

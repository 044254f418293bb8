"""One process of a DDP run. It trains each recipe of a JSON file, and notes what it saw and wrote."""

import json
import os
import sys
from pathlib import Path

from ecg_lightning.cli.fit import main
from ecg_lightning.databases import Database
from ecg_lightning.evaluation import report
from ecg_lightning.tasks import Classifier, GANTask

seen = {}


def spy(owner, name, note):
    original = getattr(owner, name)

    def noting(*args, **kwargs):
        seen.setdefault(f"{owner.__name__}.{name}", []).append(note(*args))
        return original(*args, **kwargs)

    setattr(owner, name, noting)


def checksum(task):
    return sum(weights.double().sum().item() for weights in task.parameters())


if __name__ == "__main__":
    report.worst_mistakes = lambda predictions: []
    spy(Classifier, "training_step", lambda task, batch, _: [batch.index.tolist(), batch.label.tolist()])
    spy(Classifier, "validation_step", lambda task, batch, _: batch.index.tolist())
    spy(Classifier, "on_train_end", lambda task: [checksum(task), int(task.confusion.sum())])
    spy(GANTask, "on_train_end", checksum)
    spy(Database, "segment", lambda database, record, _: record)
    spy(Path, "replace", lambda partial, path: str(path))
    for name, args in json.loads(Path(sys.argv[1]).read_text()).items():
        assert main([*args, f"--out={name}"]) == 0
        Path(f"{name}-{os.environ['RANK']}.json").write_text(json.dumps(seen))
        seen.clear()

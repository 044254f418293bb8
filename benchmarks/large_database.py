"""The memory of a whole ecg-fit run, from an empty cache, on MIT-BIH and on ten times its records."""

import tempfile
from pathlib import Path

from measuring import Figures, in_process, measured, run

from ecg_lightning.databases import MITDB


def fit(folder: str) -> Figures:
    from ecg_lightning.cli.fit import main as ecg_fit

    own = [
        "--data=WFDBFolderDataModule",
        f"--data.folder={folder}",
        "--data.split=PatientSplit",
        "--data.batch_size=256",
    ]
    with measured() as figures:
        short = ["--model.network.width=0.25", "--trainer.max_epochs=1", f"--out={folder}-run"]
        assert ecg_fit(["--config=cnn1d_mitdb", *own, *short]) == 0
    return figures


def main() -> None:
    MITDB().prepare()
    with tempfile.TemporaryDirectory() as scratch:
        for copies in (1, 10):
            folder = Path(scratch, f"times-{copies}")
            for copy in (folder / str(number) for number in range(copies)):
                copy.mkdir(parents=True)
                for path in (path for name in MITDB().records() for path in MITDB().files(name)):
                    (copy / path.name).symlink_to(path.resolve())
            own = in_process(fit, folder, cache=Path(scratch, "cache"))
            print(f"{copies}x MIT-BIH: {own['own_mb']:.0f} MB, or {own['peak_mb']:.0f} MB with mapped files")


if __name__ == "__main__":
    run(main, globals())

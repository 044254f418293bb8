"""All of MIT-BIH to band-passed beat segments. Imports are not timed."""

import tempfile
from pathlib import Path

from measuring import Figures, in_process, is_installed, measured, run

from ecg_lightning.databases import MITDB


def ours() -> Figures:
    import scipy.signal  # noqa: F401
    import wfdb  # noqa: F401

    from ecg_lightning.datamodules import MITDBDataModule
    from ecg_lightning.preprocessing import Butterworth

    with measured() as figures:
        beats = len(MITDBDataModule(preprocessing=[Butterworth()]).segments)
    return figures | {"beats": beats}


def wfdb_alone() -> Figures:
    import wfdb
    from scipy.signal import butter, sosfiltfilt

    beats = 0
    with measured() as figures:
        for record in (str(MITDB().folder / name) for name in MITDB().records()):
            signal = wfdb.rdrecord(record, channels=[0]).p_signal[:, 0]
            sosfiltfilt(butter(3, (0.5, 40), "bandpass", fs=360, output="sos"), signal)
            beats += len(wfdb.rdann(record, "atr").sample)
    return figures | {"beats": beats}


def torch_ecg(scratch: str) -> Figures:
    from torch_ecg.databases.datasets.mitdb import MITDBDataset, MITDBTrainCfg

    for path in MITDB().folder.iterdir():  # it writes into the database's folder
        Path(scratch, path.name).symlink_to(path.resolve())
    MITDBTrainCfg.db_dir = Path(scratch)
    with measured() as figures:
        parts = [MITDBDataset(MITDBTrainCfg, "beat_classification", training, lazy=False) for training in (True, False)]
    return figures | {"beats": sum(map(len, parts))}


def main() -> None:
    MITDB().prepare()
    with tempfile.TemporaryDirectory() as cache, tempfile.TemporaryDirectory() as scratch:
        results = {"wfdb and a filter alone": in_process(wfdb_alone)}
        results |= {name: in_process(ours, cache=Path(cache)) for name in ("ecg-lightning", "from its cache")}
        if is_installed("torch_ecg"):
            results["torch-ecg"] = in_process(torch_ecg, scratch)
    for name, own in results.items():
        ratio = own["seconds"] / results["ecg-lightning"]["seconds"]
        print(f"{name}: {own['seconds']:.2f} s ({ratio:.2f}x ours), {own['peak_mb']:.0f} MB, {own['beats']:,} marks")


if __name__ == "__main__":
    run(main, globals())

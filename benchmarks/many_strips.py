"""Measure ecg-predict on a folder of 30 s strips of CinC 2017, as whole processes. Each figure is a median of three."""

import resource
import statistics
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

from measuring import Measurement, in_process, is_installed, measured, run

from ecg_lightning.core.environment import data_dir

_STRIPS = 300
_STRIPS_FOR_PEER = 10
_REPEATS = 3
_RATE_HZ = 300
_OPENECG_RATE_HZ = 500
_STRIP_BYTES = 18_024  # a .mat file of 30 s


def read_and_filter(folder: str) -> Measurement:
    """Read and band-pass every strip, which is the least that labelling them takes. The imports are timed too."""
    with measured() as measurement:
        import wfdb
        from scipy.signal import butter, sosfiltfilt

        band_pass = butter(3, (0.5, 40), "bandpass", fs=_RATE_HZ, output="sos")
        for header in Path(folder).glob("*.hea"):
            sosfiltfilt(band_pass, wfdb.rdrecord(header.with_suffix("")).p_signal[:, 0])
    return measurement


def openecg_strips(folder: str) -> Measurement:
    """Label a few strips with openecg, in one process and without its imports."""
    import openecg
    import wfdb
    from scipy.signal import resample_poly

    with measured() as measurement:
        for header in sorted(Path(folder).glob("*.hea"))[:_STRIPS_FOR_PEER]:
            signal = wfdb.rdrecord(header.with_suffix("")).p_signal[:, 0]
            openecg.report(resample_poly(signal, _OPENECG_RATE_HZ, _RATE_HZ), fs=_OPENECG_RATE_HZ)
    return measurement


def _unpack_strips(folder: Path) -> None:
    path = data_dir() / "challenge-2017" / "training2017.zip"
    if not path.is_file():
        sys.exit(f"{path} is missing. Run: ecg-data download cinc2017")
    with zipfile.ZipFile(path) as archive:
        signals = sorted(member.filename for member in archive.infolist() if member.file_size == _STRIP_BYTES)
        for signal in signals[:_STRIPS]:
            for name in (signal, signal.removesuffix(".mat") + ".hea"):
                (folder / Path(name).name).write_bytes(archive.read(name))


def _cpu_s_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _predict(folder: Path, flags: list[str]) -> tuple[float, float]:
    """Return the seconds that the command takes, and the CPU seconds of it and its workers."""
    command = [Path(sys.executable).with_name("ecg-predict"), folder, *flags]
    with tempfile.TemporaryDirectory() as out:
        start_s, cpu_before_s = time.perf_counter(), _cpu_s_of_children()
        subprocess.run([*command, "--out", out], check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - start_s, _cpu_s_of_children() - cpu_before_s


def main() -> None:
    """Unpack the strips to a temporary folder, and label them without reports and with them."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        _unpack_strips(folder)
        floor_s = statistics.median(in_process(read_and_filter, folder).seconds for _ in range(_REPEATS))
        print(f"Reading and band-passing {_STRIPS} strips: {_STRIPS / floor_s:.0f} a second")
        for title, flags in (("without reports", ["--no_report"]), ("with reports", [])):
            runs = [_predict(folder, flags) for _ in range(_REPEATS)]
            seconds, cpu_s = map(statistics.median, zip(*runs, strict=True))
            print(f"Labelling {title}: {_STRIPS / seconds:.1f} a second, {1000 * cpu_s / _STRIPS:.0f} ms of CPU each")
        if is_installed("openecg"):
            peer_s = statistics.median(in_process(openecg_strips, folder).seconds for _ in range(_REPEATS))
            print(f"openecg: {_STRIPS_FOR_PEER / peer_s:.1f} a second")


if __name__ == "__main__":
    run(main, __doc__, cases=[read_and_filter, openecg_strips])

"""The signals of a WFDB record, which stay on disk and are read piece by piece."""

import math
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from ecg_lightning.core.errors import EcgError, require
from ecg_lightning.records.channel_names import mv_per_unit
from ecg_lightning.records.channels import Channel
from ecg_lightning.records.wfdb_header import NO_FILE, header_file, read_header

_BYTES_PER_SAMPLE = {
    "8": 1,
    "16": 2,
    "24": 3,
    "32": 4,
    "61": 2,
    "80": 1,
    "160": 2,
    "212": 3 / 2,
    "310": 4 / 3,
    "311": 4 / 3,
}
_DIFFERENCES = "8"  # the format in which each byte is the step from the last sample
_ROUNDING_SLACK = 1e-6  # 4/3 has no exact float, which must not cost the last sample
_SAMPLES_PER_READ = 2**21  # of all signals together, since wfdb decodes a file's frames whole


class _Stretch:
    """One signal in one segment. Its positions count frames, each of which holds one or more samples."""

    def __init__(self, record: Path, header: Any, position: int) -> None:
        self._header = header
        self._position = position
        self._file = record.parent / header.file_name[position]
        self._format = header.fmt[position]
        self.unit: str = header.units[position]
        self.samples_per_frame: int = header.samps_per_frame[position] or 1
        signals = zip(header.file_name, header.samps_per_frame, strict=True)
        self._frame_size = sum(samples or 1 for name, samples in signals if name == header.file_name[position])
        self._frames_per_block = max(1, _SAMPLES_PER_READ // self._frame_size)
        self._levels = [header.init_value[position] or 0]  # in format 8, the count before each block
        self.held = self._frames_held()
        self.promised: int = header.sig_len or self.held

    def require_readable(self, whole: bool) -> None:
        """Refuse a file that is missing or empty, or, if it must be `whole`, one that is cut short."""
        require(self._file.is_file(), f"The signal file {self._file} does not exist.")
        require(self.promised or self._format in _BYTES_PER_SAMPLE, f"The header of {self._file} gives no length.")
        require(
            self.held > 0 and (self.held == self.promised or not whole),
            f"The signal file {self._file} is truncated: it holds {self.held:,} of the {self.promised:,} samples that "
            "its header promises. Replace it with a complete copy.",
        )

    def read(self, start: int, stop: int) -> np.ndarray:
        """Return the samples of these frames, in millivolts if they are a voltage."""
        from wfdb.io._signal import INVALID_SAMPLE_VALUE

        counts = self._counts(start, stop)
        samples = counts.astype(float)
        samples -= self._header.baseline[self._position]
        samples /= self._header.adc_gain[self._position]
        samples *= mv_per_unit(self.unit) or 1
        if invalid := INVALID_SAMPLE_VALUE[self._format]:
            samples[counts == invalid] = np.nan
        return samples

    def blocks(self, start: int, stop: int) -> list[tuple[int, int]]:
        """Part a span of frames into those that are read at once, and leave out what the file lacks."""
        start, stop = max(start, 0), min(stop, self.held)
        firsts = range(start, stop, self._frames_per_block)
        return [(first, min(first + self._frames_per_block, stop)) for first in firsts]

    def _frames_held(self) -> int:
        if not self._file.is_file():
            return 0
        if self._format not in _BYTES_PER_SAMPLE:  # it is compressed, so its size says nothing
            return self._header.sig_len or 0
        signal_bytes = self._file.stat().st_size - (self._header.byte_offset[self._position] or 0)
        frames = max(0, int(signal_bytes / (_BYTES_PER_SAMPLE[self._format] * self._frame_size) + _ROUNDING_SLACK))
        return min(frames, self._header.sig_len or frames)

    def _counts(self, start: int, stop: int) -> np.ndarray:
        if self._format != _DIFFERENCES:
            return self._decode(start, stop)
        # wfdb adds up the steps from wherever it starts to read, so the level there is worked out here.
        require(not self._header.skew[self._position], f"{self._file} is skewed and in format 8, which cannot be read.")
        block = start // self._frames_per_block
        while len(self._levels) <= block:
            first = (len(self._levels) - 1) * self._frames_per_block
            self._levels.append(self._levels[-1] + int(self._decode(first, first + self._frames_per_block)[-1]))
        first = block * self._frames_per_block
        counts = self._levels[block] + self._decode(first, stop)
        return counts[(start - first) * self.samples_per_frame :]

    def _decode(self, start: int, stop: int) -> np.ndarray:
        """`wfdb.rdrecord` would read the header again, and knows nothing of a cut. This is what it calls."""
        from wfdb.io._signal import _rd_segment

        header = self._header
        try:
            (counts,) = _rd_segment(
                file_name=header.file_name,
                dir_name=str(self._file.parent.absolute()),
                pn_dir=None,
                fmt=header.fmt,
                n_sig=header.n_sig,
                sig_len=self.held,
                byte_offset=header.byte_offset,
                samps_per_frame=header.samps_per_frame,
                skew=header.skew,
                init_value=[0] * header.n_sig,
                sampfrom=start,
                sampto=stop,
                channels=[self._position],
                ignore_skew=False,
            )
        except (ValueError, IndexError, KeyError, RuntimeError, TypeError) as error:
            raise EcgError(f"The signal in {self._file} cannot be read ({error}).") from error
        return counts


class WfdbSignal:
    """One signal of a record, through all its segments. Gaps between them are NaN.

    Args:
        name: The signal's name.
        frame_hz: The record's frames a second.
        stretches: The signal's part of each segment, by the frame at which that starts.
        frames: The length of a multi-segment record.
    """

    def __init__(self, name: str, frame_hz: float, stretches: dict[int, _Stretch], frames: int | None) -> None:
        first = next(iter(stretches.values()))
        self._stretches = stretches
        self._samples_per_frame = first.samples_per_frame
        self._unit = _common_unit(first)
        rate_hz = float(frame_hz * self._samples_per_frame)
        frames = frames or first.promised
        missing_frames = sum(stretch.promised - stretch.held for stretch in stretches.values())
        self.promised_s = frames / frame_hz
        self.held_s = (frames - missing_frames) / frame_hz

        last_start = max(stretches)
        last = stretches[last_start]
        if 0 < last.held < last.promised and last_start + last.promised == frames:
            frames = last_start + last.held
        self.channel = Channel(name, rate_hz, frames * self._samples_per_frame, self._read, self._unit)

    def require_readable(self, whole: bool) -> None:
        """Refuse a signal whose files are missing or empty, or, if it must be `whole`, cut short."""
        for stretch in self._stretches.values():
            stretch.require_readable(whole)

    def _read(self, start: int, stop: int) -> np.ndarray:
        size = self._samples_per_frame
        first_frame = start // size
        stop_frame = math.ceil(stop / size)
        samples = np.full((stop_frame - first_frame) * size, np.nan, np.float32)
        for offset, stretch in self._stretches.items():
            for block_start, block_stop in stretch.blocks(first_frame - offset, stop_frame - offset):
                is_alike = stretch.samples_per_frame == size and _common_unit(stretch) == self._unit
                require(is_alike, f"The rate or the unit of {self.channel.name} changes between the record's segments.")
                block = stretch.read(block_start, block_stop)
                first_sample = (offset + block_start - first_frame) * size
                samples[first_sample : first_sample + len(block)] = block
        return samples[start - first_frame * size : stop - first_frame * size]


def list_signals(record: Path, header: Any) -> list[WfdbSignal]:
    """List a record's signals. Those of different segments are one if they have one name."""
    has_segments = hasattr(header, "seg_name")
    segments = _segments_by_start(record, header) if has_segments else {0: (record, header)}
    stretches: dict[tuple[str, int], dict[int, _Stretch]] = {}
    for start, (path, segment) in segments.items():
        files = getattr(segment, "file_name", None) or []
        require(files and len(files) == segment.n_sig, f"{header_file(path)} does not describe its signals.")
        require(
            all(Path(name).name == name for name in files),
            f"{header_file(path)} names a signal file in another folder. Put it beside the header, and name it alone.",
        )
        seen: Counter[str] = Counter()  # two leads may both be called ECG
        for position, stated_name in enumerate(segment.sig_name):
            name = stated_name or f"signal {position}"
            seen[name] += 1
            stretches.setdefault((name, seen[name]), {})[start] = _Stretch(path, segment, position)
    frames = sum(header.seg_len) if has_segments else None
    return [WfdbSignal(name, header.fs, by_start, frames) for (name, _), by_start in stretches.items()]


def _segments_by_start(record: Path, header: Any) -> dict[int, tuple[Path, Any]]:
    segments = {}
    start = 0
    for name, length in zip(header.seg_name, header.seg_len, strict=True):
        if name != NO_FILE and length:
            require(Path(name).name == name, f"{header_file(record)} names a segment in another folder.")
            segments[start] = (record.parent / name, read_header(record.parent / name))
        start += length
    return segments


def _common_unit(stretch: _Stretch) -> str:
    return "mV" if mv_per_unit(stretch.unit) else stretch.unit

"""Spoiling the detector's training windows in the ways that real recordings are spoilt.

Signals are at the network's rate, in units of the QRS height. A pair of numbers is the range of a uniform draw.
"""

import numpy as np
from scipy import ndimage

from ecg_lightning.balancing.augmentation.noise import NoiseBank
from ecg_lightning.detection.inputs import BAND, BLOCK, RATE_HZ
from ecg_lightning.preprocessing.segmenter import gather

WINDOW = 5 * BLOCK
"""Samples in a training window."""
_TIME = np.arange(WINDOW)

_LOG_GAIN_SIGMA = 0.25
_DRIFT_LOG_GAIN_SIGMA = 0.2
_DRIFT_SAMPLES_PER_RADIAN = (40, 200)
_DRIFT_PHASE = (0, 6)

_TALL_T_CHANCE = 0.15
_TALL_T_GAIN = (0.5, 2.5)
_TALL_T_SMOOTHING = 4  # samples

_NOISE_CHANCE = 0.55
_NOISE_LOG_LEVEL = (np.log(0.03), np.log(0.6))
_BURST_CHANCE = 0.4  # that the noise covers only a stretch
_SHORTEST_BURST_S = 0.5

# One draw from 0 to 1 decides whether the ECG is lost, and how.
_ALL_NOISE_BELOW = 0.05
_PARTLY_NOISE_BELOW = 0.1
_PAUSE_BELOW = 0.15
_SHORTEST_LOSS_S = 2.5
_LOSS_LOG_LEVEL = (-0.7, 1.5)
_SHORTEST_PAUSE_S = 1.5
_PAUSE_NOISE_LEVEL = (0, 0.03)

_LONGEST_STRETCH_S = 7
_STRETCH_OVERHANG = 0.2  # this share of a stretch may lie outside the window
_STRETCH_RAMP = 5  # samples

_NOISE_KIND_CHANCES = {"em": 0.5, "ma": 0.2, "bw": 0.05, "smoothed": 0.2, "hum": 0.05}
_RECORDED_LOG_SPEED = (-0.3, 0.3)
_SMOOTHING_LOG_SAMPLES = (-1.5, 1.8)
_HUM_LOG_RADIANS_PER_SAMPLE = (-3.5, 1.1)
_HUM_AMPLITUDE = 1.4  # for a power of about 1
_HUM_HISS = 0.02

_SMALLEST_HEIGHT = 1e-6


class Distortions:
    """Applies random faults to windows, and changes their targets to match.

    Args:
        noise: Recorded or simulated noise, at the network's rate.
        rng: The source of every random choice.
    """

    def __init__(self, noise: NoiseBank, rng: np.random.Generator) -> None:
        self._recorded = {kind: BAND(signal, RATE_HZ).astype(np.float32) for kind, signal in noise.kinds.items()}
        self._rng = rng

    def __call__(self, signal: np.ndarray, beat_target: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Spoil a signal of `[WINDOW]` samples, and return it with the network's target, `[MAPS, WINDOW]`."""
        rng = self._rng
        signal = signal.copy()
        signal *= self._drifting_gain()
        if rng.random() < _TALL_T_CHANCE:
            signal += rng.uniform(*_TALL_T_GAIN) * ndimage.gaussian_filter1d(signal, _TALL_T_SMOOTHING)
        if rng.random() < _NOISE_CHANCE:
            signal += self._added_noise()
        signal /= _usual_height(signal) + _SMALLEST_HEIGHT

        lost, replacement, is_noise = self._loss_of_ecg()
        signal += lost * (replacement - signal)
        no_ecg_target = lost if is_noise else np.zeros(WINDOW)
        target = np.stack([beat_target * (1 - lost), no_ecg_target])

        polarity = rng.choice([-1, 1])
        gain = np.exp(rng.normal(0, _LOG_GAIN_SIGMA))
        return signal * polarity * gain, target

    def _drifting_gain(self) -> np.ndarray:
        depth = self._rng.normal(0, _DRIFT_LOG_GAIN_SIGMA)
        samples_per_radian = self._rng.uniform(*_DRIFT_SAMPLES_PER_RADIAN)
        phase = self._rng.uniform(*_DRIFT_PHASE)
        return np.exp(depth * np.sin(_TIME / samples_per_radian + phase))

    def _added_noise(self) -> np.ndarray:
        is_burst = self._rng.random() < _BURST_CHANCE
        envelope = self._stretch(_SHORTEST_BURST_S) if is_burst else 1
        level = self._log_uniform(_NOISE_LOG_LEVEL)
        return level * envelope * self._noise()

    def _loss_of_ecg(self) -> tuple[np.ndarray, np.ndarray, bool]:
        """Draw where the ECG is lost, from 0 to 1, what replaces it, and whether that is noise rather than a pause."""
        draw = self._rng.random()
        if draw < _ALL_NOISE_BELOW:
            noise = self._noise()
            return np.ones(WINDOW), noise / _usual_height(noise), True
        if draw < _PARTLY_NOISE_BELOW:
            lost = self._stretch(_SHORTEST_LOSS_S)
            noise = self._noise()
            level = self._log_uniform(_LOSS_LOG_LEVEL)
            return lost, level * noise / _usual_height(noise), True
        if draw < _PAUSE_BELOW:
            lost = self._stretch(_SHORTEST_PAUSE_S)
            level = self._rng.uniform(*_PAUSE_NOISE_LEVEL)
            return lost, level * self._noise(), False
        return np.zeros(WINDOW), np.zeros(WINDOW), False

    def _stretch(self, shortest_s: float) -> np.ndarray:
        """Draw an envelope that is 1 over one stretch of the window and 0 elsewhere, with short ramps."""
        length = self._rng.uniform(shortest_s, _LONGEST_STRETCH_S) * RATE_HZ
        start = self._rng.uniform(-_STRETCH_OVERHANG * length, WINDOW - (1 - _STRETCH_OVERHANG) * length)
        since_start = _TIME - start
        to_nearest_end = np.minimum(since_start, length - since_start)
        return to_nearest_end.clip(0, _STRETCH_RAMP) / _STRETCH_RAMP

    def _noise(self) -> np.ndarray:
        """Draw a window of noise with a power of about 1."""
        kind = self._rng.choice(list(_NOISE_KIND_CHANCES), p=list(_NOISE_KIND_CHANCES.values()))
        if kind == "smoothed":
            return self._smoothed_noise()
        if kind == "hum":
            return self._hum()
        return self._recorded_noise(self._recorded[kind])

    def _recorded_noise(self, recording: np.ndarray) -> np.ndarray:
        speed = self._log_uniform(_RECORDED_LOG_SPEED)
        length = 2 * WINDOW  # enough for any speed
        start = self._rng.integers(len(recording) - length, size=1)
        piece = gather(recording, start, length)[0]
        polarity = self._rng.choice([-1, 1])
        return polarity * np.interp(_TIME * speed, np.arange(length), piece)

    def _smoothed_noise(self) -> np.ndarray:
        """Draw noise that is anything from white to brown."""
        white = self._rng.normal(size=WINDOW)
        noise = ndimage.gaussian_filter1d(white, self._log_uniform(_SMOOTHING_LOG_SAMPLES))
        return noise / noise.std()

    def _hum(self) -> np.ndarray:
        radians_per_sample = self._log_uniform(_HUM_LOG_RADIANS_PER_SAMPLE)
        hiss = _HUM_HISS * self._rng.normal(size=WINDOW)
        return _HUM_AMPLITUDE * np.sin(_TIME * radians_per_sample) + hiss

    def _log_uniform(self, log_range: tuple[float, float]) -> float:
        return np.exp(self._rng.uniform(*log_range))


def _usual_height(signal: np.ndarray) -> float:
    """Return the median over the window's blocks of each one's largest deflection."""
    block_heights = np.abs(signal).reshape(-1, BLOCK).max(axis=1)
    return np.median(block_heights)

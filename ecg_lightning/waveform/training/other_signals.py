"""Simulated signals, nearly all without a QRS complex. A pair of numbers is the range of a uniform draw."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import signal as waves

from ecg_lightning.waveform.classes import Waveform
from ecg_lightning.waveform.training.sources import Source, of_one_class

_RATE_HZ = 400
_TIME_S = np.arange(0, 20, 1 / _RATE_HZ)
_FREQUENCY_HZ = np.fft.rfftfreq(len(_TIME_S), 1 / _RATE_HZ)
_HISS = (1e-4, 0.03)  # of the signal's range, drawn by its logarithm

Simulation = Callable[[np.random.Generator], np.ndarray]


def other_signals(count: int, rng: np.random.Generator) -> Iterator[Source]:
    """Yield `count` signals of each kind."""
    kinds: list[tuple[Simulation, Waveform]] = [
        (_square_wave, Waveform.NO_ECG),
        (_ramps, Waveform.NO_ECG),
        (_sine, Waveform.NO_ECG),
        (_spikes, Waveform.NO_ECG),
        (_eeg, Waveform.NO_ECG),
        (_pulse_wave, Waveform.NO_ECG),
        (_coloured_noise, Waveform.NOISE),
        (_electrode_pops, Waveform.NOISE),
        (_overload, Waveform.NOISE),
        (_p_waves, Waveform.ASYSTOLE),
        (_simulator_ecg, Waveform.ORGANISED),
    ]
    for simulate, waveform in kinds:
        for _ in range(count):
            signal = simulate(rng)
            hiss = np.ptp(signal) * _log_uniform(_HISS, rng) * rng.normal(size=len(signal))
            yield of_one_class(signal + hiss, _RATE_HZ, waveform)


def oscillation(samples: int, rate_hz: float, rng: np.random.Generator) -> np.ndarray:
    """Simulate the artefact of a tremor or a toothbrush, which passes for VT or VF. Its peaks are about 1."""
    wander = np.cumsum(rng.normal(0, rng.uniform(0, 0.1), samples))
    phase = 2 * np.pi * rng.uniform(2, 8) * np.arange(samples) / rate_hz + wander
    harmonic = rng.uniform(0, 0.5) * np.sin(2 * phase + rng.uniform(0, 2 * np.pi))
    swell = 1 + rng.uniform(0, 0.5) * np.sin(phase / rng.uniform(5, 20))
    return swell * (np.sin(phase) + harmonic)


def _square_wave(rng: np.random.Generator) -> np.ndarray:
    duty = rng.choice([0.5, rng.uniform(0.1, 0.5)])
    return waves.square(2 * np.pi * _log_uniform((0.3, 6), rng) * _TIME_S, duty)


def _ramps(rng: np.random.Generator) -> np.ndarray:
    rising_share = rng.choice([0.5, 1])
    return waves.sawtooth(2 * np.pi * _log_uniform((0.3, 2), rng) * _TIME_S, rising_share)


def _sine(rng: np.random.Generator) -> np.ndarray:
    """Ventricular flutter is nearly a sine, so its rates are left out."""
    band_hz = (0.3, 1.8) if rng.random() < 0.5 else (10, 60)
    return np.sin(2 * np.pi * _log_uniform(band_hz, rng) * _TIME_S)


def _spikes(rng: np.random.Generator) -> np.ndarray:
    """A spike is one sample of a recorder that runs at 130 to 400 Hz."""
    width = rng.integers(1, 4)
    impulses = _impulses(rng.uniform(30, 200), rng.choice([0, 0.05, 0.5]), rng)
    return np.convolve(impulses, np.ones(width), "same")


def _eeg(rng: np.random.Generator) -> np.ndarray:
    """A falling spectrum with an alpha or a beta rhythm on it."""
    background = _falling_spectrum(rng.uniform(0.4, 1))
    centre_hz = rng.uniform(8.5, 13) if rng.random() < 0.8 else rng.uniform(13, 25)
    rhythm = np.exp(-0.5 * ((_FREQUENCY_HZ - centre_hz) / rng.uniform(0.3, 2)) ** 2)
    return _with_spectrum(background + _log_uniform((0.1, 3), rng) * rhythm, rng)


def _pulse_wave(rng: np.random.Generator) -> np.ndarray:
    """A quick rise and a slow fall with a second, dicrotic wave, as in a pressure or a finger's pulse."""
    time_s = _TIME_S[: 2 * _RATE_HZ]
    rise_s = rng.uniform(0.1, 0.2)
    systolic = (time_s / rise_s) ** 3 * np.exp(3 * (1 - time_s / rise_s))
    dicrotic = rng.uniform(0.1, 0.5) * _bell(time_s, rise_s + rng.uniform(0.18, 0.3), rng.uniform(0.04, 0.1))
    run_off = rng.uniform(0, 0.5) * np.minimum(time_s / rise_s, 1) ** 2 * np.exp(-time_s / 0.4)
    impulses = _impulses(rng.uniform(45, 130), rng.uniform(0, 0.06), rng)
    return waves.fftconvolve(impulses, systolic + dicrotic + run_off, "same")


def _coloured_noise(rng: np.random.Generator) -> np.ndarray:
    """Anything from white to brown."""
    return _with_spectrum(_falling_spectrum(rng.uniform(0, 1.2)), rng)


def _electrode_pops(rng: np.random.Generator) -> np.ndarray:
    """Jumps of either sign at random times, which decay, and may drive the amplifier to its limit."""
    jumps = rng.normal(size=len(_TIME_S)) * (rng.random(len(_TIME_S)) < rng.uniform(0.5, 5) / _RATE_HZ)
    decay = np.exp(-1 / (_log_uniform((0.05, 2), rng) * _RATE_HZ))
    limit = rng.uniform(0.5, 3)
    return waves.lfilter([1], [1, -decay], jumps).clip(-limit, limit)


def _overload(rng: np.random.Generator) -> np.ndarray:
    """Swings that throw the amplifier from one limit to the other, as when a patient is handled."""
    swings = _with_spectrum(_falling_spectrum(rng.uniform(1, 2)), rng)
    limit = _log_uniform((0.2, 1.5), rng) * swings.std()
    return swings.clip(-limit, limit)


def _p_waves(rng: np.random.Generator) -> np.ndarray:
    """Ventricular standstill: the atria go on, and their waves barely rise above the noise."""
    time_s = np.arange(-0.2, 0.2, 1 / _RATE_HZ)
    width_s = rng.uniform(0.018, 0.035)
    p_wave = _bell(time_s, 0, width_s) - rng.uniform(0, 0.6) * _bell(time_s, 2 * width_s, width_s)
    atria = waves.fftconvolve(_impulses(rng.uniform(45, 130), 0.03, rng), p_wave, "same")
    noise = _coloured_noise(rng)
    return atria + rng.uniform(0.03, 0.25) * noise / noise.std()


def _simulator_ecg(rng: np.random.Generator) -> np.ndarray:
    """A patient simulator's beats, which must not be taken for no ECG only because they are clean and all alike."""
    bpm = rng.uniform(35, 220)
    time_s = np.arange(-0.6, 0.6, 1 / _RATE_HZ)
    width_s = rng.uniform(0.008, 0.018)
    scale = np.sqrt(60 / bpm)
    waves_beside_r = [
        0.2 * _bell(time_s, -0.17 * scale, 0.025),
        -0.2 * _bell(time_s, -2.5 * width_s, width_s),
        -0.5 * _bell(time_s, 2.5 * width_s, width_s),
        0.5 * _bell(time_s, 0.28 * scale, 0.05 * scale),
    ]
    heights = rng.random(len(waves_beside_r)) * (rng.random() < 0.85)
    beat = _bell(time_s, 0, width_s) + heights @ waves_beside_r
    return waves.fftconvolve(_impulses(bpm, rng.choice([0, 0.03, 0.15]), rng), beat, "same")


def _impulses(per_minute: float, spread: float, rng: np.random.Generator) -> np.ndarray:
    """Ones among zeros. `spread` is the standard deviation of the logarithm of their intervals."""
    intervals = 60 / per_minute * _RATE_HZ * rng.lognormal(0, spread, round(per_minute))
    positions = np.cumsum(intervals).astype(int)
    impulses = np.zeros(len(_TIME_S))
    impulses[positions[positions < len(impulses)]] = 1
    return impulses


def _bell(time_s: np.ndarray, centre_s: float, width_s: float) -> np.ndarray:
    return np.exp(-0.5 * ((time_s - centre_s) / width_s) ** 2)


def _falling_spectrum(exponent: float) -> np.ndarray:
    return np.maximum(_FREQUENCY_HZ, 1) ** -exponent


def _with_spectrum(amplitudes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return np.fft.irfft(amplitudes * np.fft.rfft(rng.normal(size=len(_TIME_S))))


def _log_uniform(bounds: tuple[float, float], rng: np.random.Generator) -> float:
    return float(np.exp(rng.uniform(*np.log(bounds))))

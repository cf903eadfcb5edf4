"""Spectra, wave statistics, wave quality and reflection."""

from labkit.analysis.waves._along_tank import (
    BandEnergy,
    EffectiveLengths,
    band_energy,
    effective_lengths,
)
from labkit.analysis.waves._probe import probe_distance
from labkit.analysis.waves._soundness import SoundWave
from labkit.analysis.waves._spectrum import Spectrum, spectrum
from labkit.analysis.waves._wavelet import WaveQuality, wavelet

__all__ = [
    "BandEnergy",
    "EffectiveLengths",
    "SoundWave",
    "Spectrum",
    "WaveQuality",
    "band_energy",
    "effective_lengths",
    "probe_distance",
    "spectrum",
    "wavelet",
]

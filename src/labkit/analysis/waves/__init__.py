"""Spectra, wave statistics, wave quality and reflection."""

from labkit.analysis.waves._soundness import SoundWave
from labkit.analysis.waves._spectrum import Spectrum, spectrum
from labkit.analysis.waves._wavelet import WaveQuality, wavelet

__all__ = ["SoundWave", "Spectrum", "WaveQuality", "spectrum", "wavelet"]

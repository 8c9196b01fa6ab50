"""ECGs with known beats, wave bounds and RR spectrum."""

from cardiograd.simulate.noise import Noise
from cardiograd.simulate.rhythm import Rhythm
from cardiograd.simulate.synthesis import Simulation, ecg

__all__ = ["Noise", "Rhythm", "Simulation", "ecg"]

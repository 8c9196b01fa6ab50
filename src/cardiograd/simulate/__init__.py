"""ECGs with known beats, wave bounds and RR spectrum."""

from cardiograd.simulate.late_potentials import LatePotential, add_late_potentials
from cardiograd.simulate.noise import Noise
from cardiograd.simulate.notches import Notch, add_notches
from cardiograd.simulate.rhythm import Rhythm
from cardiograd.simulate.synthesis import Simulation, ecg
from cardiograd.simulate.wide_complex import wide_complex_tachycardia

__all__ = [
    "LatePotential",
    "Noise",
    "Notch",
    "Rhythm",
    "Simulation",
    "add_late_potentials",
    "add_notches",
    "ecg",
    "wide_complex_tachycardia",
]

"""The high-resolution ECG: signal averaging, late potentials and intra-QRS potentials."""

from cardiograd.ecg.highres.alignment import AlignedBeats, align_beats
from cardiograd.ecg.highres.averaging import AveragedBeat, average_beats
from cardiograd.ecg.highres.beat_to_beat import BeatToBeat, beat_to_beat
from cardiograd.ecg.highres.frank import frank_leads
from cardiograd.ecg.highres.intra_qrs import IntraQrs, intra_qrs_potentials
from cardiograd.ecg.highres.maps import spectro_temporal_map
from cardiograd.ecg.highres.simson import simson_filter
from cardiograd.ecg.highres.spectral import SpectralTurbulence, area_ratios, normality_factor, spectral_turbulence
from cardiograd.ecg.highres.time_domain import LatePotentials, late_potentials

__all__ = [
    "AlignedBeats",
    "AveragedBeat",
    "BeatToBeat",
    "IntraQrs",
    "LatePotentials",
    "SpectralTurbulence",
    "align_beats",
    "area_ratios",
    "average_beats",
    "beat_to_beat",
    "frank_leads",
    "intra_qrs_potentials",
    "late_potentials",
    "normality_factor",
    "simson_filter",
    "spectral_turbulence",
    "spectro_temporal_map",
]

# These have their defaults in the code, as cardiograd.ecg.PanTompkinsSettings:
#   lowpass_ms, highpass_ms, integration_ms: The widths of the moving averages.
#   refractory_ms: Of two peaks this close, only the higher can be a beat.
#   t_wave_ms: A peak this soon after a beat, with under half its slope, is a T wave.
#   threshold_weight: Where the threshold lies, from the noise level (0) to the signal level (1).
#   search_back_rr: Search back when no beat came for this many usual intervals.
defaults:
  - /cardiograd_pan_tompkins@_here_

method: pan_tompkins

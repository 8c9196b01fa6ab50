# Brings in the fields of cardiograd.ecg.PanTompkinsSettings: detector.refractory_ms=250
defaults:
  - /cardiograd_pan_tompkins@_here_

method: pan_tompkins

_target_: cardiograd.ecg.MeasuringNet
leads: ${task.leads}
classes: ${task.classes}
window_s: ${task.window_s}
# How many small networks read the measurements, how wide they are, and their share of the outputs.
readers: 4
reader_width: 128
measured_share: 0.45
aside: null
# The arguments of the StateSpaceNet that reads the waveform.
waveform:
  members: 4

# What stream.yaml and export.yaml share.
defaults:
  # What decides which beats are kept.
  - gate: learned
  - _self_

# Everything is kept for this many seconds. null is five minutes, or none with gate.profile.
enrolment_s: null
detector:
  # A model of your own; for the monitor a causal one, from experiment=stream_detector.
  checkpoint: null
alarms:
  # Models from experiment=stream_waveform and stream_rhythm; null takes the shipped ones.
  waveform:
    checkpoint: null
  rhythm:
    checkpoint: null
  # The rates that raise an alarm.
  bradycardia_bpm: 40.0
  tachycardia_bpm: 140.0
  # Store the signal of atrial fibrillation, as that of every other alarm is. It may last for days.
  keep_af: true
# Round the networks' weights to eight bits.
int8: false

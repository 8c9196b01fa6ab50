# The chance from which a stretch is atrial fibrillation or flutter, and its shortest episode in a longer record.
af_threshold: 0.3
af_shortest_s: 10.0
# Three or more V beats, or S beats, in a row are a tachycardia above these rates.
vt_bpm: 100.0
svt_bpm: 100.0
# Rates that hold for rate_shortest_s, or for most of a shorter record.
bradycardia_bpm: 50.0
tachycardia_bpm: 100.0
rate_shortest_s: 15.0
# A longer time without a beat is a pause.
pause_s: 2.0
# The V beats that make bigeminy or trigeminy.
pattern_beats: 3
# A model from experiment=rhythm; null takes the shipped one.
checkpoint: null

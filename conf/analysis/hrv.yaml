# The sliding windows of hrv_windows.csv.
window_s: 300.0
step_s: 60.0
# Leave out fibrillation, ectopic tachycardias and pacing, here and in the LF/HF of hypotension.
sinus_only: true

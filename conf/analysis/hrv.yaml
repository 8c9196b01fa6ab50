# The sliding windows of hrv_windows.csv.
window_s: 300.0
step_s: 60.0

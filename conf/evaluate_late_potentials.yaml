# RMS of the filtered vector magnitude of white noise.
noise_uv: [0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20]
# The potential that is added.
duration_ms: 60.0
rms_uv: 25.0
# How many are averaged, and the seed of their noise.
beats: 100
seed: 0
# A CSV file to write the table to.
out: null

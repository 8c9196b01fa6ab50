"""Orders the stages, and sees to batches, pieces, devices, resuming and outputs. It names no stage."""

"""Heart-rate variability. A figure that cannot be measured is NaN."""

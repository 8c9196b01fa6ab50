defaults:
  - monitor
  - _self_

# Pass over a file's channels that are no ECG, and refuse it if none is one.
check_channels: true
input:
  # A name, or an index from 0; null takes the lead of the best signal quality.
  lead: null
  # For samples that do not say, such as those from standard input.
  fs: null
  units: null

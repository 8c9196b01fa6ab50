root: null
corpora: {}
# The share of windows from the simulator, against the corpora's weights.
simulated_weight: 1.0
simulated_records: 240
# The folder of nstdb; without it, noise is synthetic.
noise: null
workers: 0

# The folder of the corpus or corpora. A record-level task also takes a list, and a URL such as s3://bucket/corpus.
root: null
# For such a list: each one's share of the batches. null goes by their sizes.
weights: null
# The name of a source whose records all test, and none train.
leave_out: null
# By name: the path of each, and its records for training, validation and test.
corpora: {}
# The share of windows from the simulator, against the corpora's weights.
simulated_weight: 1.0
simulated_records: 240
# For a record-level task: rare rhythms that are spliced from the first corpus's hearts, against all else; and how many.
spliced_weight: 0.0
spliced_records: 6000
# The folder of nstdb; without it, noise is synthetic.
noise: null
# Processes that load; null takes none on a CPU, and up to eight for each GPU.
workers: null
# Keep labelled records in the device's memory. null does so on a GPU if they fit, and else reads them ahead.
on_device: null
# The fold that split/test stands for, in cross-validation; the one before it validates. null takes the last.
test_fold: null
# The share of the training patients that a record-level task uses.
train_share: 1.0

input:
  # For files that do not say their rate in Hz or their units (V, mV, uV, nV), or say them wrong.
  fs: null
  units: null
  # A name for each lead, in place of the files' own. Without it, twelve in an array of many records are
  # I, II, III, aVR, aVL, aVF, V1-V6, and those in an array of one record are only numbered.
  leads: null
  # Store only this lead: a name, or an index from 0.
  lead: null
  # Store faster records at this rate in Hz, such as the 100 of the 12-lead model; null keeps each one's own.
  max_fs: null
  # signal, for a table of samples that is taken for a list of beats.
  kind: auto
  # The ending of the annotation files.
  annotator: atr
  # Modules of your own that call cardiograd.io.register_format, as in [my_file].
  formats: []
# A YAML file of terms to add to the vocabulary. The corpus keeps them.
vocabulary: null
# For dealing patients into folds, where a table of labels has none.
seed: 0
# Processes that read and store; null takes one for each core.
workers: null

defaults:
  - prepare
  - _self_

# A model from task=records; null takes the shipped one.
checkpoint: ${record_classes.checkpoint}
# The same, under the name that `analyze` has for it.
record_classes:
  checkpoint: null
# test, validation, train, all, folds such as folds/10, or a text file of names.
# null takes the test side of a corpus, or of a database with folds of its own; and else all records.
# For the shipped model, it leaves out those that it learned from.
split: null
# The fold that is the test side. null takes that of the run in whose folder the checkpoint lies, or else the last.
test_fold: null
# A folder for metrics.json, predictions.csv and report.html; or a .csv file for the table of classes.
out: null
# null takes CUDA where there is one.
device: null
# For a folder that is not yet a corpus: a table of labels, and the options of `prepare`.
labels: null
# A table of another tool's predictions, to score in place of a model.
predictions: null
# A second model or table, to compare with by a paired test over patients.
against: null
# Columns, for figures by group. null takes source, sex and age, where the records have them.
group_by: null
# Show the model only a part of each record: a lead such as I, limb, or a printout's 3x4, 3x4+II or 6x2.
layout: null

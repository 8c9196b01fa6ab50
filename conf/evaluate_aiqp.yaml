defaults:
  - analysis/aiqp@aiqp
  - _self_

# The order of the thesis's simulation.
aiqp:
  orders:
    arx: {x: [10, 15], y: [10, 15], z: [10, 15]}
# The potential that is added to the QRS.
triangle_ms: 20.0
triangle_uv: 100.0
# A split that the learned model never saw. It gets rows of its own if the database has its records.
held_out: ptbdb-xyz/test
# A table in the database's folder, with record names in its first column, and its column of labels.
labels: labels.csv
label: infarction
# The ARX orders among which each fold chooses, by accuracy.
candidate_na: [4, 6, 8, 10]
candidate_nb: [3, 4, 8, 15]
# fisher, nelder_mead, bfgs or gauss_newton.
discriminant: fisher
# The cross-validation: its folds, how often it is repeated, and the seed that deals them.
folds: 10
repeats: 11
seed: 0
# A CSV file to write the first table to.
out: null

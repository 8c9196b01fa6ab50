# The Frank leads of 20 people from the PTB database, half of each list after an infarction.
splits:
  train: [s0015lre, s0020are, s0022lre, s0236lre, s0379lre, s0303lre, s0311lre, s0287lre, s0299lre, s0275lre]
  validation: [s0017lre, s0302lre]
  test: [s0021are, s0173lre, s0267lre, s0559_re, s0312lre, s0301lre, s0322lre, s0274lre]

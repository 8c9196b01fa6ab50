# The reward of Challenge 2021 (Reyna et al. 2021) for calling one of its 26 classes where another is true: 1 if they are
# the same, and else a half, less half the difference of their grades.
grades: {164889003: 0.5, 164890007: 0.5, 6374002: 0.45, 426627000: 0.1, 733534002: 0.45, 713427006: 0.3, 270492004: 0.1,
  713426002: 0.1, 39732003: 0.2, 445118002: 0.2, 164947007: 0.1, 251146004: 0.35, 111975006: 0.4, 698252002: 0.2,
  426783006: 0, 284470004: 0.175, 10370003: 0.25, 365413008: 0.35, 427172004: 0.25, 164917005: 0.7, 47665007: 0.2,
  427393009: 0.1, 426177001: 0.1, 427084000: 0.25, 164934002: 0.5, 59931005: 0.5}
# Different classes that count as this far apart, though their grades are equal.
apart: [[6374002, 733534002, 0.05], [251146004, 365413008, 0.05]]
sinus_rhythm: 426783006

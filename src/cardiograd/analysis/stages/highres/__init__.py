"""The signal average, and the late and intra-QRS potentials in it."""

"""P, QRS and T of every beat, and the dominant beat."""

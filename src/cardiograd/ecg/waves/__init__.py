"""The waves of each beat, and what is measured on them."""

"""HTML and plots, from results alone."""

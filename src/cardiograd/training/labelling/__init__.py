"""Labels for corpora that have none, from the shipped models and a consensus of the leads."""

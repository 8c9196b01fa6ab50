"""Lightning modules: each trains one kind of model."""

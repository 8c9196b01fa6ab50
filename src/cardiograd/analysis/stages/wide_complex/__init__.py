"""Wide-complex tachycardia."""

"""Wide-complex tachycardia: its episodes, and the evidence for a ventricular origin."""

"""Whether the limb leads are what their names say."""

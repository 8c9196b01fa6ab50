"""The Hydra application: from a config to the library's objects, and a run in a folder."""

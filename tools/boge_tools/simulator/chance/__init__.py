"""Scenes in which everything is left to chance, for the sea trial."""

"""Putting many files together as one recording: their channels, their rate and their order."""

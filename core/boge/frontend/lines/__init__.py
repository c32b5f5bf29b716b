"""Spectral lines: finding them, and following each in frequency."""

"""Calibration that never stops: following a cable, and its sources, as they move."""

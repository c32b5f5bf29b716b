"""Sensor readings and navigation logs, placed on a recording's sample count."""

"""The accuracy table: its cases, and how a calibration is scored against the truth."""

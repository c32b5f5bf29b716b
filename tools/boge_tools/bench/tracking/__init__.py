"""Scoring the pipeline's rows, beams and shapes on moving scenes."""

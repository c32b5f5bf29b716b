"""Gauss-Newton, the evidence for each solution, and the validation of the best."""

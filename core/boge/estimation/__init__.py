"""The joint method: the cable's shape and its sources, fitted together."""

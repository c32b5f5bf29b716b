"""Array signal processing: snapshots, covariances, subspaces, delays, steering and filters."""

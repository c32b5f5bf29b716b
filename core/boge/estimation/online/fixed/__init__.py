"""`motion="fixed"`: a cable that does not move, whose evidence adds up for good."""

"""Long arrays: overlapping sub-arrays, each solved alone, then aligned and spliced."""

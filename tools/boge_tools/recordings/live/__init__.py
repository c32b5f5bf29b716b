"""Between recordings and a live feed: `boge record` and `boge replay`."""

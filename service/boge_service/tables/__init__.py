"""Tables of numbers as people save them: any common encoding, separator, heading and unit."""

"""From sounds and a shape to the bearing-time record: rows, contacts and their tracks."""

"""The ship's own data: NMEA 0183 and AIS sentences, as readings."""

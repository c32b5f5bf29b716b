"""The columns of an element table, and the other names that people give them."""

VOCABULARY = {
    "element": "#, index, idx, i, no, nr, num, number, id, elem, el, element index, sensor, "
    "hydrophone, phone, microphone, mic, receiver, station, node",
    "channel": "ch, chan, input, input channel, daq channel, adc channel, channel index",
    "x": "east, easting, eastings, e, x east, east x, y east, east y, x easting",
    "y": "north, northing, northings, n, y north, north y, x north, north x, y northing",
    "z": "up, u, z up, height, elevation, elev, altitude, alt",
    "depth": "down, z down, z downward, z downwards, z depth, depth z, depth down, element depth, "
    "sensor depth, hydrophone depth, depth below surface, depth below sea level, z below surface, "
    "z below sea level",
    "latitude": "lat, lat n, latitude n, latitude north",
    "longitude": "lon, long, lng, lon e, longitude e, longitude east",
    "link_length": "link lengths, length, spacing, separation, segment length",
    "to_next": "distance to next, length to next, link to next, spacing to next, "
    "link length to next",
    "from_previous": "distance from previous, distance to previous, length from previous, "
    "spacing from previous, link length from previous, from prev, to previous",
    "along": "along cable, distance along, distance along cable, cable distance, chainage, "
    "offset, arc length",
    "distance": "dist",
    "link": "link index",
    "tolerance": "link tolerance, tol",
    "reference": "ref, references, known, fixed, anchor",
    "sigma": "std, sd, stdev, uncertainty, accuracy, error, ref sigma, reference sigma",
    "depth_sigma": "sigma depth, depth error, depth accuracy, depth uncertainty, depth std",
    "channel_delay": "channel delay s, channel delays s",
    "channel_gain": "channel gain db, channel gains db",
    "channel_phase": "channel phases",
    "excluded": "exclude, exclusion, ignore, ignored, bad, dead, disabled, skip",
    "enabled": "use, used, active, good, ok, include, included",
    "status": "role, state",
}

REFERENCE_WORDS = ("ref", "reference", "known", "fixed", "surveyed", "anchor")
EXCLUDED_WORDS = (
    *("excluded", "exclude", "ignore", "ignored", "disabled", "off"),
    *("bad", "dead", "faulty", "broken", "failed"),
)

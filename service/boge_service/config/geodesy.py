"""Latitudes and longitudes as metres in boge's frame."""

from typing import Annotated

import numpy as np
from pydantic import Field

from boge.typing import Floats
from boge_service.config.section import Number, Section

_WGS84_RADIUS_M = 6_378_137.0
_WGS84_ECCENTRICITY_SQUARED = 6.694379990141e-3


class Origin(Section):
    """Where x = y = 0 lies, in degrees on WGS 84."""

    latitude: Annotated[Number, Field(ge=-90, le=90)]
    longitude: Annotated[Number, Field(ge=-360, le=360)]

    def east_north_m(self, latitudes_deg: Floats, longitudes_deg: Floats) -> Floats:
        """(points, 2), on the plane that touches the ellipsoid here."""
        latitude = np.radians(np.r_[self.latitude, latitudes_deg])
        longitude = np.radians(np.r_[self.longitude, longitudes_deg] - self.longitude)
        sine, cosine = np.sin(latitude), np.cos(latitude)
        normal_m = _WGS84_RADIUS_M / np.sqrt(1 - _WGS84_ECCENTRICITY_SQUARED * sine**2)
        outward = normal_m * cosine * np.cos(longitude)
        polar = normal_m * (1 - _WGS84_ECCENTRICITY_SQUARED) * sine
        north = (polar - polar[0]) * cosine[0] - (outward - outward[0]) * sine[0]
        return np.column_stack([normal_m * cosine * np.sin(longitude), north])[1:]

"""The geometry in force before any calibration."""

from boge.geometry.nominal import nominal_shape
from boge_service.config import Config
from boge_service.messages import Geometry


def nominal_geometry(config: Config) -> Geometry:
    """Version 0: the shape that the configured references suggest."""
    positions_m, sigma_m = nominal_shape(config.array.model)
    return Geometry(
        version=0,
        end_sample=0,
        status="nominal",
        reason="no calibration yet",
        positions_m=positions_m,
        sigma_m=sigma_m,
        excluded=tuple(config.array.excluded),
    )

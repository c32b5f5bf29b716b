"""Naming contacts after the known sources on their bearings."""

from boge.btr.contacts import Contact
from boge.estimation.source_tracks import SourceTracks, name_on_bearing
from boge_service.messages import Geometry, SourceFix, Window


class SourceNames:
    """Follows the `source` readings in the windows. Time is the sender's count, in seconds."""

    def __init__(self, sound_speed_mps: float) -> None:
        self._speed_mps = sound_speed_mps
        self._tracks = SourceTracks(sound_speed_mps)
        self._taken: set[SourceFix] = set()

    def take(self, window: Window, restarted: bool) -> None:
        """Take the fixes that are new. Those of an earlier count no longer have a time."""
        if restarted:
            self._taken, self._tracks = set(), SourceTracks(self._speed_mps)
        fixes = [each for each in window.readings if isinstance(each, SourceFix)]
        for fix in (each for each in fixes if each not in self._taken):
            time_s = fix.sample / window.sample_rate_hz
            self._tracks.add(time_s, fix.source, fix.position_m, fix.sigma_m)
        self._taken = set(fixes)

    def of(self, contact: Contact, window: Window, geometry: Geometry) -> str | None:
        """As the calibration named one of its lines, or else the one source on its bearing."""
        bearing_deg, transient = contact.bearing_deg, contact.kinds == ("transient",)
        named = {each.name for each in geometry.focus if each.name and each.sound in contact.lines}
        if len(named) == 1:
            return named.pop()
        if not self._tracks.count:
            return None
        samples = [each.sample for each in window.delays if transient and each.kind == "transient"]
        positions_m = geometry.positions_m
        for sample in sorted(samples, reverse=True) or [window.end_sample]:
            heard_s = sample / window.sample_rate_hz
            candidates = self._tracks.candidates(heard_s, positions_m.mean(axis=0), transient)
            if name := name_on_bearing(candidates, bearing_deg, positions_m, geometry.sigma_m):
                return name
        return None

"""The four stages in one loop, with no sockets: the same input always gives the same output."""

from collections.abc import Iterable, Iterator, Sequence

from boge_service.config import Config
from boge_service.messages import Frame, Geometry, Message, Output, Reading, Window
from boge_service.metrics.meter import Meter
from boge_service.stages.calibration import CalibrationStage
from boge_service.stages.ingest import IngestStage
from boge_service.stages.publisher import PublisherStage
from boge_service.stages.subspace import SubspaceStage


class Pipeline:
    """What `boge serve` computes, dropping nothing and taking as long as it needs."""

    def __init__(self, config: Config) -> None:
        self.meter = Meter()
        self.ingest = IngestStage(config, self.meter)
        self.subspace = SubspaceStage(config, self.meter)
        self.calibration = CalibrationStage(config, self.meter)
        self.publisher = PublisherStage(config, self.meter)

    def feed(self, message: Frame | Reading) -> list[Output]:
        """Take one input message and return all that it causes to be published, in order."""
        return self._process(self._windows(self.ingest.handle(message)))

    def flush(self) -> list[Output]:
        """At the end of the input, give up waiting for missing frames, and finish a search."""
        return self._process([*self._windows(self.ingest.flush()), None])

    def current_geometry(self) -> Output:
        """The geometry that the next row will use."""
        return self.publisher.current_geometry()

    def _process(self, windows: Iterable[Window | None]) -> list[Output]:
        """None stands for the end of the input."""
        return [output for each in windows for output in self._publish(each, self._calibrate(each))]

    def _calibrate(self, window: Window | None) -> list[Geometry]:
        return self.calibration.handle(window) if window else self.calibration.finish()

    def _windows(self, accepted: Sequence[Message]) -> Iterator[Window]:
        return (window for each in accepted for window in self.subspace.handle(each))

    def _publish(self, window: Window | None, geometries: Sequence[Geometry]) -> list[Output]:
        # As in the live service, a window's row goes out before the shape that it leads to.
        messages: list[Message] = [window, *geometries] if window else [*geometries]
        return [output for message in messages for output in self.publisher.handle(message)]

"""The [navigation] section: NMEA 0183 and AIS, live or from a log."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from boge_service.config.addresses import host_and_port, is_loopback
from boge_service.config.array import Position, Sigma
from boge_service.config.section import Index, Positive, Section

MAX_NAME_CHARACTERS = 64
NAME_RULE = f"printable text of 1 to {MAX_NAME_CHARACTERS} characters"


def is_name(text: str) -> bool:
    """Whether a source may be called this."""
    return len(text) <= MAX_NAME_CHARACTERS and text.isprintable() and bool(text.strip())


def _checked_name(text: str) -> str:
    if not is_name(text):
        raise ValueError(f"must be {NAME_RULE}; got {text!r:.80}")
    return text.strip()


def _checked_listen(listen: str) -> str:
    transport, _, address = listen.partition("://")
    try:
        host_and_port(address if transport.lower() == "udp" else "")
    except ValueError:
        raise ValueError(f'must look like "udp://127.0.0.1:10110"; got {listen!r:.80}') from None
    return listen


class NavigationSection(Section):
    """Where sentences arrive, and what the own ship's GPS is the position of."""

    listen: Annotated[str, AfterValidator(_checked_listen)] | None = None
    expose: bool = False
    """Allows `listen` beyond loopback, although anyone can send to it."""
    range_m: Annotated[Positive, Field(le=200_000)] = 20_000.0
    own_ship: Literal["source", "head", "ignored"] = "source"
    name: Annotated[str, AfterValidator(_checked_name)] = "own ship"
    element: Index = 0
    offset_m: Position = (0.0, 0.0, 0.0)
    """Forward and to starboard of the antenna, and then z."""
    sigma_m: Sigma = 5.0

    @property
    def address(self) -> tuple[str, int]:
        """The host and port to bind."""
        host, port = host_and_port((self.listen or "").partition("://")[2])
        return "0.0.0.0" if host == "*" else host, port

    @model_validator(mode="after")
    def _private_unless_exposed(self) -> Self:
        if self.listen and not self.expose and not is_loopback(self.address[0]):
            raise ValueError(
                f"listen = {self.listen!r} lets anyone on the network send positions; "
                "use 127.0.0.1, or add expose = true to this section"
            )
        return self

"""The sections that say where the service listens, and who may talk to it."""

from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, Field, model_validator

from boge_service.config.addresses import checked_endpoint, host_and_port, is_loopback
from boge_service.config.section import Number, RelativePath, Section

Endpoint = Annotated[str, AfterValidator(checked_endpoint)]
Channel = Literal["ingest", "publish", "stages"]
"""A kind of ZeroMQ connection, named after the section that configures it."""


def _checked_listen(address: str) -> str:
    host_and_port(address)
    return address


class PublishSection(Section):
    """Where subscribers connect."""

    endpoint: Endpoint = "tcp://127.0.0.1:5556"


class _HttpSection(Section):
    listen: Annotated[str, AfterValidator(_checked_listen)]
    expose: bool = False
    """Allows `listen` beyond loopback, although HTTP has no login here."""

    @property
    def host(self) -> str:
        """The host to bind, without brackets."""
        host = host_and_port(self.listen)[0]
        return "0.0.0.0" if host == "*" else host

    @property
    def port(self) -> int:
        """The port to bind."""
        return host_and_port(self.listen)[1]

    @model_validator(mode="after")
    def _private_unless_exposed(self) -> Self:
        if not self.expose and not is_loopback(self.host):
            raise ValueError(
                f"listen = {self.listen!r} lets anyone on the network in, with no login; "
                "use 127.0.0.1, or add expose = true to this section"
            )
        return self


class MetricsSection(_HttpSection):
    """Where /metrics, /healthz and /readyz are served."""

    listen: Annotated[str, AfterValidator(_checked_listen)] = "127.0.0.1:9464"


class DisplaySection(_HttpSection):
    """Where the browser display is served."""

    listen: Annotated[str, AfterValidator(_checked_listen)] = "127.0.0.1:8080"
    hosts: tuple[str, ...] = ()
    """Names that the page may be opened by, besides IP addresses and localhost."""


class StagesSection(Section):
    """The links between the stages. Each endpoint is bound by the stage that it is named after.

    Those left out are private sockets on this machine.
    """

    subspace: Endpoint | None = None
    calibration: Endpoint | None = None
    publisher: Endpoint | None = None
    monitor: Endpoint | None = None
    """Where the stages report. Bound beside the publisher."""
    queue_mb: Annotated[Number, Field(ge=1, le=65_536)] | None = None
    """The most that one queue holds. By default it follows the number of elements."""
    hang_timeout_s: Annotated[Number, Field(ge=1, le=3600)] = 1.5


class SecuritySection(Section):
    """CURVE encryption, which `secret_key` turns on, and the keys that it admits."""

    secret_key: RelativePath | None = None
    sender_keys: tuple[RelativePath, ...] = ()
    subscriber_keys: tuple[RelativePath, ...] = ()
    service_key: RelativePath | None = None
    """The service's public key, for a sender or subscriber that has a key pair of its own."""
    curve: tuple[Channel, ...] = get_args(Channel)
    allow_unencrypted: bool = False
    """Allows binding beyond loopback without CURVE."""

    def encrypts(self, channel: Channel) -> bool:
        """Whether connections of this kind use CURVE."""
        return self.secret_key is not None and channel in self.curve

    @model_validator(mode="after")
    def _has_own_key(self) -> Self:
        # Otherwise an allow-list would be silently ignored.
        needing = self.model_fields_set & {"sender_keys", "subscriber_keys", "service_key", "curve"}
        for key in sorted(needing):
            if self.secret_key is None and getattr(self, key):
                raise ValueError(
                    f"security.{key} does nothing without security.secret_key; "
                    "make one with `boge keys service` and add it"
                )
        return self

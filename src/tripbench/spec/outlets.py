"""The servers and the MQTT broker through which a rig publishes its signals to other systems."""

import ipaddress
import re
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from tripbench.spec.base import Model
from tripbench.spec.secrets import SecretName, without_credentials
from tripbench.units import Number

_Port = Annotated[int, Field(ge=1, le=65535)]

RUNNING, HEARTBEAT = "emulator.running", "emulator.heartbeat"


def _own_address(text: str) -> str:
    try:
        return str(ipaddress.ip_address("127.0.0.1" if text.lower() == "localhost" else text))
    except ValueError:
        raise ValueError(
            f"{text!r} is not an IP address; write one of this machine's, or 0.0.0.0 for all of them"
        ) from None


def _broker_host(text: str) -> str:
    if not re.fullmatch(r"[\w.-]+|[0-9a-fA-F]*(:[0-9a-fA-F.]*){2,}", without_credentials(text)):
        raise ValueError("write only the broker's name or address; `port`, `tls` and `user` are keys")
    return text


def _topic(text: str) -> str:
    if not text.isprintable() or not re.fullmatch(r"(?![$/])[^+#]{1,200}(?<!/)", text):
        raise ValueError(
            "write up to 200 characters as in plant/sis, with no + or #, no $ first and no / at either end"
        )
    return text


class ServedPoint(Model):
    """Where a Modbus server holds one signal."""

    address: str
    type: Literal["bool", "int16", "uint16", "int32", "uint32", "float32", "float64"] | None = None
    order: Literal["ABCD", "CDAB", "BADC", "DCBA"] = "ABCD"
    raw: tuple[Number, Number] | None = None
    invert: bool = False
    quality: str | None = None  # a bit that is 1 while the value is good
    command: str | None = None  # a bit that clients write, for a reset or a bypass


class SignalServer(Model):
    protocol: Literal["modbus-tcp", "opcua"]
    host: Annotated[str, AfterValidator(_own_address)] = "127.0.0.1"
    port: _Port
    unit: int = Field(default=1, ge=0, le=255)
    accept: tuple[Literal["reset", "bypass"], ...] = ()
    points: dict[str, ServedPoint] = Field(default_factory=dict)  # none means the standard map


class Broker(Model):
    host: Annotated[str, AfterValidator(_broker_host)]
    port: _Port | None = None
    topic: Annotated[str, AfterValidator(_topic)] | None = None
    tls: bool = False
    ca_file: str | None = None
    user: str | None = None
    password_env: SecretName | None = None
    buffer: int = Field(default=10_000, ge=1, le=1_000_000)

"""Modbus links in a rig file."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from tripbench.drivers.network import standard_host
from tripbench.drivers.serial.link import SerialLink
from tripbench.spec.rig import Link
from tripbench.units import Duration

_SHORTEST_SILENCE = 1_750_000  # ns: the standard's fixed gap above 19,200 baud


class ModbusLink(Link):
    """Sizes are in registers. Sixteen coils or discrete inputs count as one register."""

    unit: int = Field(default=1, ge=0, le=255)
    max_read: int = Field(default=125, ge=1, le=125)
    max_gap: int = Field(default=8, ge=0, le=123)


class ModbusTcpLink(ModbusLink):
    host: Annotated[str, AfterValidator(standard_host)]
    port: int = Field(default=502, ge=1, le=65535)


class ModbusRtuLink(ModbusLink, SerialLink):
    unit: int = Field(default=1, ge=1, le=255)  # nobody answers 0, the broadcast address
    baud: int = Field(default=19200, ge=50, le=4_000_000)
    parity: Literal["none", "even", "odd"] = "even"
    frame_gap: Duration = 0

    @property
    def silence(self) -> int:
        """How long the line must be quiet before a request."""
        return max(self.frame_gap, self.wire_time(3.5), _SHORTEST_SILENCE)

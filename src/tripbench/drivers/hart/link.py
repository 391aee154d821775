"""A HART link in a rig file."""

from typing import Literal

from pydantic import Field

from tripbench.drivers.serial.link import UnnumberedLink
from tripbench.units import MILLISECOND, Duration

_REJOINING_CHARACTERS = 2 * 49 + 2 * 35  # command 0 twice, its PV, and a neighbour's PV in the same poll


class HartLink(UnnumberedLink):
    timeout: Duration = 500 * MILLISECOND
    baud: int = Field(default=1200, ge=50, le=4_000_000)
    parity: Literal["none", "even", "odd"] = "odd"
    master: Literal["primary", "secondary"] = "primary"

    @property
    def rejoining_time(self) -> int:
        return super().rejoining_time + self.wire_time(_REJOINING_CHARACTERS)

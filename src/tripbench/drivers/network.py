"""Host names and sockets, for every protocol that runs over IP. Nothing here looks a name up."""

import ipaddress
import os
import re
import socket
import struct
import sys

_NAME = re.compile(r"([a-z0-9_-]{1,63}\.)*[a-z0-9_-]{1,63}\.?")
_NUMERIC = re.compile(r"0x[0-9a-f]+|[0-9]+")
_NO_LINGER = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)


def standard_host(text: str) -> str:
    """The standard spelling, or `ValueError`. `localhost` becomes 127.0.0.1, so DNS cannot redirect it."""
    host = text.strip().lower()
    if host == "localhost":
        return "127.0.0.1"
    try:
        return str(ipaddress.ip_address(text.strip().removeprefix("[").removesuffix("]")))
    except ValueError:
        # Resolvers read 192.168.001.010 as octal, which is another device.
        numeric = all(_NUMERIC.fullmatch(label) for label in host.rstrip(".").split("."))
        if numeric or not _NAME.fullmatch(host):
            raise ValueError(
                f"{text!r} is not a host name or IP address; write it as in 192.168.1.10, "
                "with no leading zeros, and give the port under `port`"
            ) from None
    return host


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(standard_host(host)).is_loopback
    except ValueError:
        return False


def host_and_port(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def why_it_failed(error: OSError) -> str:
    """The operating system's text for the error. asyncio replaces it with the address, except on Windows."""
    if sys.platform != "win32" and error.errno and error.errno > 0:
        return os.strerror(error.errno)
    return error.strerror or str(error)


def drop_unsent_on_close(connected: socket.socket) -> None:
    """Discard unsent data at close. Otherwise an old write lands when the cable is plugged back in."""
    connected.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _NO_LINGER)

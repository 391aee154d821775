"""Keeps passwords out of rig files, records and journals. A rig names an environment variable instead."""

import os
import re
from collections.abc import Mapping
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from tripbench.errors import LinkError

_REMEDY = "put it in an environment variable, and give that variable's name under `password_env`"
_LITERAL_KEYS = ("password", "passwd", "pass", "pwd")
LITERAL_PASSWORD = f"a password must not be written in a rig file; {_REMEDY}"


def _variable_name(text: str) -> str:
    if not re.fullmatch(r"[A-Z_][A-Z0-9_]{0,127}", text):  # it may be the password itself: do not quote it
        raise ValueError(
            "must be the name of an environment variable in capitals, such as PLC_PASSWORD, "
            "and not the password itself"
        )
    return text


SecretName = Annotated[str, AfterValidator(_variable_name)]
"""The type of a `password_env` key."""


def _refuse_password(value: object) -> None:
    if value is not None:
        raise ValueError(LITERAL_PASSWORD)


NoPassword = Annotated[None, BeforeValidator(_refuse_password), Field(exclude=True, repr=False)]
"""The type of a `password` key. It refuses any value, and tells the user to use `password_env`."""


def literal_password_keys(keys: Mapping[str, object]) -> list[str]:
    """Return the keys of a section that hold a password. Report each with `LITERAL_PASSWORD`."""
    return [key for key in keys if str(key).strip().lower() in _LITERAL_KEYS]


def without_credentials(address: str) -> str:
    """Raise `ValueError` if a URL or host holds a user or password. Call it before checks that quote it."""
    if "@" in address:
        raise ValueError(
            "must not hold a user name or password; give the name under `user`. As for the "
            f"password, {_REMEDY}"
        )
    return address


def read_secret(variable: str, label: str) -> str:
    """Read a password when connecting; do not store it. Raises `LinkError`, starting with `label`."""
    if not (secret := os.environ.get(variable)):
        raise LinkError(
            f"{label}: the environment variable {variable}, named by password_env, is not set; "
            "set it to the password"
        )
    return secret

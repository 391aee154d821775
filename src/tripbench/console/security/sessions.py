"""Who is signed in, and the limit on failed sign-ins. Both are forgotten when the console stops."""

import hmac
import math
import secrets
import time
from collections.abc import Callable
from typing import NamedTuple

from tripbench.console.security.users import User, Users, name_key

LIFETIME = 14 * 3600  # seconds: a long shift
_MOST_PER_USER = 50


class _Session(NamedTuple):
    user: User
    ends: float


class Sessions:
    def __init__(self, users: Users, clock: Callable[[], float] = time.time) -> None:
        self._users, self._clock = users, clock
        self._open: dict[str, _Session] = {}
        self.link_token = None if users.has_engineer() else secrets.token_urlsafe(24)

    def begin(self, user: User) -> str:
        self._open = {key: each for key, each in self._open.items() if each.ends > self._clock()}
        own = [key for key, each in self._open.items() if each.user.name == user.name]
        if len(own) >= _MOST_PER_USER:
            self.end(own[0])
        key = secrets.token_urlsafe(32)
        self._open[key] = _Session(user, self._clock() + LIFETIME)
        return key

    def end(self, key: str) -> None:
        self._open.pop(key, None)

    def user_of(self, key: str) -> User | None:
        """With today's role. A new password ends the session, and so does a new user of the same name."""
        if (session := self._open.get(key)) is None:
            return None
        user = self._users.find(session.user.name)
        if user and user.password_hash == session.user.password_hash and self._clock() < session.ends:
            return user
        self.end(key)
        return None

    def link_is_good(self, token: str) -> bool:
        if self._users.has_engineer():
            self.link_token = None
        given = token.encode(errors="backslashreplace")
        return self.link_token is not None and hmac.compare_digest(given, self.link_token.encode())


_WINDOW = 300  # seconds
# The low limit is per device, so that one person's slips do not lock an operator out everywhere.
_PER_NAME_AND_ADDRESS = 5
_PER_NAME = 20
_PER_ADDRESS = 30
_IN_ALL = 1000


class _Attempt(NamedTuple):
    when: float
    name: str
    address: str


class Attempts:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._failed: list[_Attempt] = []

    def begin(self, name: str, address: str) -> int:
        """The seconds to wait, or 0. It counts as failed from now, so guesses in parallel gain nothing."""
        now, name = self._clock(), name_key(name)
        self._failed = failed = [each for each in self._failed if now - each.when < _WINDOW]
        groups = (
            (
                _PER_NAME_AND_ADDRESS,
                [each for each in failed if (each.name, each.address) == (name, address)],
            ),
            (_PER_NAME, [each for each in failed if each.name == name]),
            (_PER_ADDRESS, [each for each in failed if each.address == address]),
            (_IN_ALL, failed),
        )
        if waits := [group[-most].when + _WINDOW - now for most, group in groups if len(group) >= most]:
            return math.ceil(max(waits))
        failed.append(_Attempt(now, name, address))
        return 0

    def succeeded(self, name: str, address: str) -> None:
        self._failed = [
            each for each in self._failed if (each.name, each.address) != (name_key(name), address)
        ]

"""Signing in and out, and managing users."""

import asyncio
import math
import secrets
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from tripbench.console.roles import Engineer, Role, engineer
from tripbench.console.security import passwords
from tripbench.console.security.sessions import LIFETIME, Attempts, Sessions
from tripbench.console.security.site import Site
from tripbench.console.security.users import User, Users, name_key
from tripbench.errors import InputError

router = APIRouter(tags=["Users"])


class Security:
    def __init__(self, site: Site) -> None:
        self.site = site
        self.start_id = secrets.token_hex(8)
        self.users = Users()
        self.sessions = Sessions(self.users)
        self.attempts = Attempts()
        self.hashing = asyncio.Lock()  # one at a time, so that sign-ins cannot take every core


async def _security(request: Request) -> Security:
    security: Security = request.app.state.security
    return security


_ThisSecurity = Annotated[Security, Depends(_security)]


class Account(BaseModel):
    name: str
    role: Role


class Credentials(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: str = Field(max_length=200)
    password: str = Field(max_length=passwords.LONGEST)


class Login(Credentials):
    token: str | None = Field(None, description="From the one-time link. It creates this user, an engineer.")


class NewUser(Credentials):
    role: Role


class SessionState(BaseModel):
    user: Account | None
    may_read: bool
    first_start: bool = Field(description="The one-time link is still unused.")
    start_id: str = Field(description="New at each start of the console, which may then serve other files.")


def _account(user: User) -> Account:
    return Account(name=user.name, role=user.role)


async def _identify(security: Security, login: Login) -> User:
    if login.token is None:
        user = security.users.find(login.name)
        right = await asyncio.to_thread(
            passwords.matches, login.password, user.password_hash if user else None
        )
        if not (user and right):
            raise HTTPException(401, "The name or the password is wrong.")
        return user
    if not security.sessions.link_is_good(login.token):
        raise HTTPException(401, "This link has been used, or is from an earlier start.")
    user = await asyncio.to_thread(security.users.add, login.name, "engineer", login.password)
    security.sessions.link_token = None
    return user


@router.post("/login")
async def sign_in(login: Login, request: Request, response: Response, security: _ThisSecurity) -> Account:
    """Sets the session cookie. Answers 401 if refused, and 429 after too many attempts."""
    site, address = security.site, request.client.host if request.client else ""
    if wait := security.attempts.begin(login.name, address):
        message = f"Too many failed attempts. Try again in {math.ceil(wait / 60)} min."
        raise HTTPException(429, message, {"Retry-After": str(wait)})
    async with security.hashing:
        user = await _identify(security, login)
    security.attempts.succeeded(login.name, address)
    security.sessions.end(request.cookies.get(site.cookie, ""))
    key, secure = security.sessions.begin(user), site.scheme == "https"
    response.set_cookie(site.cookie, key, LIFETIME, secure=secure, httponly=True, samesite="strict")
    return _account(user)


@router.post("/logout", status_code=204)
async def sign_out(request: Request, response: Response, security: _ThisSecurity) -> None:
    site = security.site
    security.sessions.end(request.cookies.get(site.cookie, ""))
    response.delete_cookie(site.cookie, secure=site.scheme == "https", httponly=True, samesite="strict")


@router.get("/api/session")
async def session(request: Request, security: _ThisSecurity) -> SessionState:
    """Who is signed in. Anyone may ask."""
    user: User | None = request.scope["user"]
    return SessionState(
        user=_account(user) if user else None,
        may_read=user is not None or not security.site.beyond_loopback,
        first_start=security.sessions.link_token is not None and not security.users.has_engineer(),
        start_id=security.start_id,
    )


@router.get("/api/users", dependencies=[Depends(engineer)])
async def list_users(security: _ThisSecurity) -> list[Account]:
    return [_account(user) for user in security.users.everyone()]


@router.post("/api/users", status_code=201, dependencies=[Depends(engineer)])
async def add_user(new: NewUser, security: _ThisSecurity) -> Account:
    async with security.hashing:
        return _account(await asyncio.to_thread(security.users.add, new.name, new.role, new.password))


@router.delete("/api/users/{name:path}", status_code=204)
async def remove_user(name: str, by: Engineer, security: _ThisSecurity) -> None:
    """Their sessions end at once."""
    if name_key(name) == name_key(by):
        raise InputError("You cannot remove yourself. Ask another engineer.")
    await asyncio.to_thread(security.users.remove, name)

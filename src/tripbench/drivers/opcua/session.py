"""Opens an OPC UA session for a link, keeps it open, and turns every failure into a `LinkError`."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from time import monotonic
from typing import Any

from asyncua import Client, ua
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
from asyncua.ua.uaerrors import UaStatusCodeError

from tripbench.drivers.network import drop_unsent_on_close, why_it_failed
from tripbench.drivers.opcua.certificates import client_identity, trusted_certificate
from tripbench.drivers.opcua.link import OpcUaLink
from tripbench.drivers.opcua.values import explain, node_id
from tripbench.errors import LinkError
from tripbench.spec.secrets import read_secret
from tripbench.units import seconds

HANDSHAKE = 3.0  # s for each step, at least: a PLC's RSA is far slower than its reads
_GOODBYE = 0.5  # s
_SHORTEST_PAUSE = 0.1  # s between keep-alives, whatever life the server grants
_SESSION_LIFE = 20_000  # ms that a server keeps the slot of a client that vanished
_LARGEST_BATCH = 500
_LARGEST_MESSAGE = 16 * 2**20
_IDS = ua.ObjectIds


class Session:
    """One session, and what is known only while it lasts. It is never opened twice."""

    def __init__(self, label: str, link: OpcUaLink) -> None:
        self._label, self._link, self._timeout = label, link, seconds(link.timeout)
        self.client = Client(link.url, timeout=max(self._timeout, HANDSHAKE))
        self.client.name = self.client.description = "Tripbench"
        self.client.application_uri = self.client.product_uri = "urn:tripbench"
        self.client.session_timeout, self.client.max_messagesize = _SESSION_LIFE, _LARGEST_MESSAGE
        self.namespaces: list[str] = []
        self.types: dict[ua.NodeId, ua.VariantType] = {}
        self.answered = monotonic()
        self._max_read = self._max_write = 1
        self._nodes: dict[str, ua.NodeId] = {}
        self._spellings: dict[ua.NodeId, str] = {}
        self._upkeep: asyncio.Task[None] | None = None

    @property
    def is_open(self) -> bool:
        protocol = self.client.uaclient.protocol
        return bool(self._upkeep and not self._upkeep.done() and protocol and not protocol.is_closed)

    @property
    def _transport(self) -> asyncio.Transport | None:
        protocol = self.client.uaclient.protocol
        return protocol.transport if protocol else None

    async def open(self) -> None:
        link = self._link
        password = read_secret(link.password_env, self._label) if link.password_env else None
        try:
            await (self._open_encrypted() if link.encrypted else self._open_plain())
            if transport := self._transport:
                drop_unsent_on_close(transport.get_extra_info("socket"))
            await self.client.activate_session(link.user, password)
            self.namespaces = [str(uri) for uri in await self._server_value(_IDS.Server_NamespaceArray) or []]
            self._max_read = await self._limit(_IDS.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead)
            self._max_write = await self._limit(
                _IDS.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite
            )
        except BaseException:
            await self.close()
            raise
        self.answered, self._upkeep = monotonic(), asyncio.create_task(self._keep_alive())

    async def close(self) -> None:
        if self._upkeep:
            self._upkeep.cancel()
        try:
            with suppress(Exception):  # the link may be dead already
                async with asyncio.timeout(_GOODBYE):
                    await self.client.close_session()
                    await self.client.close_secure_channel()
        finally:
            if transport := self._transport:
                transport.abort()  # closing would first send what is still queued
            self.client.disconnect_socket()

    def node(self, address: str) -> ua.NodeId:
        if address not in self._nodes:
            node = node_id(address, self.namespaces)
            # Under a second name, a node that is already forced would be journalled as found so.
            if (first := self._spellings.setdefault(node, address)) != address:
                raise ValueError(f"this is the same node as {first}; spell both alike")
            self._nodes[address] = node
        return self._nodes[address]

    async def read(self, nodes: Sequence[ua.NodeId], attribute: ua.AttributeIds) -> list[ua.DataValue]:
        values: list[ua.DataValue] = []
        for start in range(0, len(nodes), self._max_read):
            batch = nodes[start : start + self._max_read]
            request = ua.ReadParameters(MaxAge=0, TimestampsToReturn=ua.TimestampsToReturn.Neither)
            request.NodesToRead = [ua.ReadValueId(NodeId=node, AttributeId=attribute) for node in batch]
            async with asyncio.timeout(self._timeout):
                results = await self.client.uaclient.read(request)
            self._check_count(results, batch)
            values += results
        return values

    async def write(self, values: Sequence[tuple[ua.NodeId, ua.Variant]]) -> list[ua.StatusCode]:
        statuses: list[ua.StatusCode] = []
        for start in range(0, len(values), self._max_write):
            batch = [  # PLCs refuse a value that comes with a status or a timestamp
                ua.WriteValue(node, ua.AttributeIds.Value, Value=ua.DataValue(variant, StatusCode=None))
                for node, variant in values[start : start + self._max_write]
            ]
            async with asyncio.timeout(self._timeout):
                results = await self.client.uaclient.write(ua.WriteParameters(batch))
            self._check_count(results, batch)
            statuses += results
        return statuses

    def _check_count(self, results: Sequence[object] | None, asked: Sequence[object]) -> None:
        if len(results or ()) != len(asked):
            raise ValueError(f"the server gave {len(results or ())} results for {len(asked)} nodes")
        self.answered = monotonic()

    async def _open_plain(self) -> None:
        await self.client.connect_sessionless()
        self._offer(await self.client.get_endpoints(), ua.MessageSecurityMode.None_, "None")
        await self.client.create_session()

    async def _open_encrypted(self) -> None:
        client, mode = self.client, ua.MessageSecurityMode.SignAndEncrypt
        own = await asyncio.to_thread(client_identity, self._link)
        offer = self._offer(await client.connect_and_get_server_endpoints(), mode, self._link.security)
        theirs = trusted_certificate(self._link, offer.ServerCertificate or b"")
        await asyncio.sleep(0)  # asyncua would take the first socket's closing for the loss of the second
        client.application_uri = own.uri
        client.security_policy = SecurityPolicyBasic256Sha256(theirs, own.certificate, own.key, mode)  # type: ignore[assignment]
        client.uaclient.set_security(client.security_policy)
        try:
            await client.connect_sessionless()
            await client.create_session()
        except (UaStatusCodeError, ConnectionError, AssertionError) as error:
            # asyncua fails an assertion when the refusal comes as a service fault, as node-opcua's does.
            cause = explain(error.code) if isinstance(error, UaStatusCodeError) else "no reason given"
            raise ValueError(
                f"the server refused the encrypted connection: {cause}. "
                f"It must trust the client certificate {own.path}"
            ) from None

    @staticmethod
    def _offer(
        offers: list[ua.EndpointDescription], mode: ua.MessageSecurityMode, policy: str
    ) -> ua.EndpointDescription:
        named = {(str(each.SecurityPolicyUri).rpartition("#")[2], each.SecurityMode): each for each in offers}
        if (policy, mode) not in named:
            offered = ", ".join(f"{name} ({how.name.rstrip('_')})" for name, how in named)
            raise ValueError(f"the server does not offer security: {policy}; it offers {offered}")
        return named[policy, mode]

    async def _server_value(self, number: int) -> Any:
        node = self.client.get_node(number)
        value = await node.read_data_value(raise_on_bad_status=False)
        return value.Value.Value if value.Value else None

    async def _limit(self, number: int) -> int:
        limit = await self._server_value(number)
        return min(limit, _LARGEST_BATCH) if isinstance(limit, int) and limit > 0 else _LARGEST_BATCH

    async def _keep_alive(self) -> None:
        """Ends when the session does."""
        client, renewed = self.client, monotonic()
        with suppress(Exception):
            while True:
                session_life, key_life = client.session_timeout / 1000, client.secure_channel_timeout / 1000
                await asyncio.sleep(max(min(session_life, key_life) / 5, _SHORTEST_PAUSE))
                if monotonic() - renewed > key_life / 2:
                    await client.open_secure_channel(renew=True)
                    client.uaclient.revolve_security_token()
                    renewed = monotonic()
                await self._server_value(_IDS.Server_ServerStatus_State)


class Connection:
    """Keeps at most one session open on a link."""

    def __init__(self, name: str, link: OpcUaLink) -> None:
        self.label, self._link = f"link {name} ({link.url})", link
        self._session: Session | None = None
        self._opening: asyncio.Task[Session | LinkError] | None = None

    @asynccontextmanager
    async def session(self, doing: str = "") -> AsyncIterator[Session]:
        session = await self._open_session()
        try:
            yield session
        except Exception as error:
            # Replies carry their request's number, so one that is merely late can do no harm.
            if not isinstance(error, TimeoutError) or monotonic() - session.answered > HANDSHAKE:
                await session.close()
            raise LinkError(f"{self.label}: {doing}{_cause(error)}") from None

    async def close(self) -> None:
        if opening := self._opening:
            opening.cancel()
            await asyncio.wait([opening])
        if session := self._session:
            await session.close()

    async def _open_session(self) -> Session:
        if self._session and self._session.is_open:
            return self._session
        if self._opening is None or self._opening.done():
            self._opening = asyncio.create_task(self._open())
        opening = self._opening
        await asyncio.wait([opening])  # callers share one attempt, and it outlives any that is cancelled
        if opening.cancelled():
            raise LinkError(f"{self.label}: closed while connecting")
        if isinstance(outcome := opening.result(), LinkError):
            raise outcome
        return outcome

    async def _open(self) -> Session | LinkError:
        if self._session:
            await self._session.close()
        self._session = session = Session(self.label, self._link)
        try:
            await session.open()
        except LinkError as error:
            return LinkError(str(error))
        except Exception as error:
            return LinkError(f"{self.label}: cannot connect: {_cause(error)}")
        return session


def _cause(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return "no reply in time; check the cable and the url, or raise the link's timeout"
    if isinstance(error, UaStatusCodeError):
        return f"the server answered {explain(error.code)}"
    if isinstance(error, ConnectionRefusedError):
        return "the connection was refused; check the url, and that the device's OPC UA server is running"
    if isinstance(error, ConnectionError):
        return "the connection was lost, or a reply was damaged"
    if isinstance(error, OSError) and not error.filename:
        return why_it_failed(error)
    if isinstance(error, ValueError | OSError):
        return str(error)
    return f"the reply cannot be used ({error!r:.200})"

"""asyncua's server, made quick to start, closed to strangers, and able to misbehave on request."""

import asyncio
import hmac
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.address_space import AddressSpace, AttributeValue, NodeData, NodeManagementService
from asyncua.server.binary_server_asyncio import OPCUAProtocol
from asyncua.server.internal_server import InternalServer
from asyncua.server.uaprocessor import UaProcessor
from asyncua.server.user_managers import UserManager
from asyncua.ua.ua_binary import struct_to_binary

from tripbench.drivers.contract import Impairment
from tripbench.units import seconds


def _requests(*names: str) -> set[int]:
    return {getattr(ua.ObjectIds, f"{name}Request_Encoding_DefaultBinary") for name in names}


_DISCOVERY = _requests("GetEndpoints", "FindServers")
_DATA = _requests("Read", "Write", "Browse")
_NEVER = _requests("RegisterServer", "RegisterServer2")
_CHANNEL_ID = range(8, 12)  # bytes of a message that every client checks, encrypted or not


@cache
def _standard_nodes() -> AddressSpace:
    from asyncua.server.standard_address_space.standard_address_space import fill_address_space

    space = AddressSpace()
    fill_address_space(NodeManagementService(space))
    return space


class OneUser(UserManager):
    """Nobody is an administrator."""

    def __init__(self, name: str | None, password: str) -> None:
        self._name, self._password = name, password.encode()

    def get_user(
        self, iserver: Any, username: str | None = None, password: str | None = None, certificate: Any = None
    ) -> User | None:
        known = username == self._name and hmac.compare_digest((password or "").encode(), self._password)
        return User(role=UserRole.User) if known else None


class Core(InternalServer):
    async def load_standard_address_space(self, shelf_file: Path | None = None) -> None:
        await asyncio.to_thread(self._copy_standard_nodes)

    def lookup_external_session(self, auth_token: ua.NodeId) -> None:
        """asyncua numbers its tokens in order, so a session stays with the connection that made it."""

    def _copy_standard_nodes(self) -> None:
        """Building them takes seconds, so that is done once."""
        standard = _standard_nodes()
        for node in list(standard.keys()):
            source = standard[node]
            self.aspace[node] = copy = NodeData(node)
            copy.references = list(source.references)
            copy.attributes = {
                key: AttributeValue(held.value) for key, held in source.attributes.items() if held.value
            }


class _Processor(UaProcessor):
    impairment: Callable[[], Impairment]
    encrypted_only: bool

    async def _process_message(self, typeid: Any, requesthdr: Any, seqhdr: Any, body: Any) -> Any:
        request, impairment = typeid.Identifier, self.impairment()
        plain = self._connection.security_policy.Mode != ua.MessageSecurityMode.SignAndEncrypt
        if request in _NEVER or (self.encrypted_only and plain and request not in _DISCOVERY):
            raise ServiceError(ua.StatusCodes.BadSecurityPolicyRejected)
        if impairment.silent:
            return True
        if request in _DATA:
            if impairment.delay:
                await asyncio.sleep(seconds(impairment.delay))
            if impairment.refusing:
                raise ServiceError(ua.StatusCodes.BadResourceUnavailable)
        return await super()._process_message(typeid, requesthdr, seqhdr, body)  # type: ignore[no-untyped-call]

    def send_response(
        self, requesthandle: Any, seqhdr: Any, response: Any, msgtype: Any = ua.MessageType.SecureMessage
    ) -> None:
        if (random := self.impairment().corrupt) is None or msgtype != ua.MessageType.SecureMessage:
            super().send_response(requesthandle, seqhdr, response, msgtype)  # type: ignore[no-untyped-call]
            return
        data = bytearray(
            self._connection.message_to_binary(struct_to_binary(response), msgtype, seqhdr.RequestId)
        )
        data[random.choice(_CHANNEL_ID)] ^= random.randrange(1, 256)
        self._transport.write(data)


class ClientConnection(OPCUAProtocol):
    impairment: Callable[[], Impairment]
    encrypted_only: bool

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        if self.processor:
            self.processor = processor = _Processor(self.iserver, transport, self.limits)
            processor.set_policies(self.policies)  # type: ignore[no-untyped-call]
            processor.impairment, processor.encrypted_only = self.impairment, self.encrypted_only
        if self.impairment().disconnected:
            transport.close()

"""The emulator's signals as OPC UA variables, in a folder for each tag."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from asyncua import ua
from asyncua.server.server import Server
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.status_codes import StatusCodes

from tripbench.drivers.network import host_and_port
from tripbench.drivers.opcua.stack import Core, OneUser
from tripbench.runtime.serving.address_map import (
    NAMESPACE,
    command_node,
    endpoint,
    node_type,
    served_signals,
    unit,
)
from tripbench.runtime.serving.commands import Commands
from tripbench.spec.outlets import SignalServer
from tripbench.spec.project import Project
from tripbench.spec.signals import Value

_PYTHON_TYPES: dict[str, Any] = {"Boolean": bool, "String": str, "Double": float, "UInt16": int}


class OpcUaSignalServer:
    def __init__(self, project: Project, server: SignalServer, commands: Commands) -> None:
        self._project, self._settings, self._commands = project, server, commands
        self._server: Any = Server(Core(OneUser(None, "")))
        self._nodes: dict[str, tuple[ua.NodeId, str]] = {}
        self._buttons: dict[ua.NodeId, str] = {}

    async def start(self, values: Mapping[str, Value | str]) -> None:
        server = self._server
        await server.init()
        server.set_endpoint(endpoint(self._settings))
        server.set_server_name("Tripbench emulator")
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        server.set_identity_tokens([ua.AnonymousIdentityToken])
        await self._add_nodes(await server.register_namespace(NAMESPACE))
        await self.show(values)
        self._intercept_writes()
        await server.start()

    async def _add_nodes(self, namespace: int) -> None:
        async def add(folder: Any, name: str, kind: str) -> Any:
            start = ua.Variant(_PYTHON_TYPES[kind](), ua.VariantType[kind])
            return await folder.add_variable(*names(name), start)

        def names(name: Any, suffix: str = "") -> tuple[ua.NodeId, ua.QualifiedName]:
            return ua.NodeId(name + suffix, namespace), ua.QualifiedName(name, namespace)  # type: ignore[arg-type]

        root, folders = await self._server.nodes.objects.add_folder(*names("Tripbench", ".root")), {}
        # asyncua searches all of a node's references for each new child, so they are kept out until the end.
        references, kept_out = self._server.iserver.aspace[root.nodeid].references, []
        for name, signal in served_signals(self._project).items():
            if signal.tag not in folders:
                folders[signal.tag] = await root.add_folder(*names(signal.tag, ".folder"))
                kept_out.append(references.pop())
            node = await add(folders[signal.tag], name, node_type(signal))
            self._nodes[name] = node.nodeid, node_type(signal)
            if text := unit(self._project, signal):
                await node.write_attribute(
                    AttributeIds.Description, ua.DataValue(ua.Variant(ua.LocalizedText(text)))
                )
            if signal.attribute in self._settings.accept:
                button = await add(folders[signal.tag], command_node(name), "Boolean")
                await button.set_writable()
                self._buttons[button.nodeid] = name
        references.extend(kept_out)

    async def show(self, values: Mapping[str, Value | str]) -> None:
        bad = StatusCodes.BadNoCommunication if self._commands.running else StatusCodes.BadOutOfService
        for name, value in values.items():
            await self._set(*self._nodes[name], value, bad)

    async def _set(self, node: ua.NodeId, kind: str, value: Value | str, bad: int = 0) -> None:
        variant = (
            ua.Variant() if value is None else ua.Variant(_PYTHON_TYPES[kind](value), ua.VariantType[kind])
        )
        now: Any = datetime.now(UTC)
        status = _status(bad if value is None else StatusCodes.Good)
        await self._server.write_attribute_value(
            node, ua.DataValue(variant, status, SourceTimestamp=now, ServerTimestamp=now)
        )

    def _intercept_writes(self) -> None:
        """asyncua's write callbacks can neither name the client nor refuse one value, so replace `write`."""
        create_session = self._server.iserver.create_session

        def create(peer: Any, *arguments: Any, **options: Any) -> Any:
            client = host_and_port(*peer[:2]) if isinstance(peer, tuple) else str(peer)

            async def write(request: ua.WriteParameters) -> list[ua.StatusCode]:
                return [_status(await self._write(item, client)) for item in request.NodesToWrite]

            session = create_session(peer, *arguments, **options)
            session.write = write
            return session

        self._server.iserver.create_session = create

    async def _write(self, item: ua.WriteValue, client: str) -> int:
        signal = self._buttons.get(item.NodeId)
        if signal is None or item.AttributeId != AttributeIds.Value:
            return StatusCodes.BadNotWritable
        value = item.Value.Value.Value if item.Value.Value else None
        if not isinstance(value, bool):
            return StatusCodes.BadTypeMismatch
        if item.Value.StatusCode and not item.Value.StatusCode.is_good():
            return StatusCodes.BadWriteNotSupported
        taken = self._commands.write(signal, value, client)
        await self._set(item.NodeId, "Boolean", signal in self._commands.held)
        return StatusCodes.Good if taken else StatusCodes.BadResourceUnavailable


def _status(code: int) -> ua.StatusCode:
    return ua.StatusCode(ua.UInt32(code))

import asyncio

import pytest
from asyncua import Client

from tests.runtime.rack import PLANT
from tests.support.tools import free_port
from tripbench.runtime.serving.address_map import NAMESPACE
from tripbench.runtime.serving.commands import Commands
from tripbench.runtime.serving.opcua import OpcUaSignalServer
from tripbench.spec.outlets import SignalServer

pytestmark = pytest.mark.system


async def test_browsing_finds_one_folder_for_each_tag():
    port = free_port()
    served = OpcUaSignalServer(PLANT, SignalServer(protocol="opcua", port=port), Commands(PLANT.scan, print))
    await served.start({})
    try:
        async with asyncio.timeout(60), Client(f"opc.tcp://127.0.0.1:{port}", timeout=30) as client:
            root = await client.nodes.objects.get_child(
                f"{await client.get_namespace_index(NAMESPACE)}:Tripbench"
            )
            names = [child.BrowseName.Name for child in await root.get_children_descriptions()]
    finally:
        await served._server.stop()
    assert sorted(names) == sorted(["emulator", *PLANT.inputs, *PLANT.causes, *PLANT.sifs, *PLANT.outputs])

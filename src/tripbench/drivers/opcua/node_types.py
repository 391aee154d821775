"""The former name of `registry.with_device_types`."""

from tripbench.drivers.registry import with_device_types

with_node_types = with_device_types

"""OPC UA. `protocol`, `link` and `address` load without asyncua."""

import logging

# asyncua logs whole requests, passwords included. What a user needs to know is raised as a `LinkError`.
logging.getLogger("asyncua").setLevel(logging.CRITICAL + 1)

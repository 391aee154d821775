"""Errors that a user can act on. The command line prints them without a traceback."""


class TripbenchError(Exception):
    """Something stopped the work before there was a verdict."""

    exit_code = 3


class InputError(TripbenchError):
    """A file, flag or value is wrong. The message names the place, the cause and the remedy."""

    exit_code = 2


class RigError(TripbenchError):
    """The rig cannot be reached or trusted."""


class LinkError(RigError):
    """A request on a link failed, or its reply could not be trusted."""


class LogicFault(RigError):
    """A user's program stopped its solver, as by dividing by zero. That is a failure of the program."""

    exit_code = 1


class StoreError(TripbenchError):
    """Evidence could not be stored or read."""

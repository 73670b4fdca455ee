"""Starts the role that the config asks for."""

from qadstream.config.schema import Config
from qadstream.fleet.role import Host, Role


def join_fleet(config: Config, host: Host) -> Role | None:
    """Raises StartError."""
    if config.fleet is None:
        return None
    from qadstream.fleet.sender import Sender  # Only with the extra installed.
    from qadstream.fleet.worker import Worker

    return (Worker if config.is_worker else Sender)(config, config.fleet, host)

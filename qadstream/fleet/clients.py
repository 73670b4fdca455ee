"""Kafka's clients, with the user's settings."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar

from confluent_kafka import KafkaError, KafkaException, consistent, fnv1a, murmur2

from qadstream.base.errors import StartError
from qadstream.config.access import read_secret
from qadstream.config.fleet import Fleet

T = TypeVar("T")

TIMEOUT = 3.0  # It is short, since shutdown waits for any call that is under way.

# librdkafka would print a fatal error itself, in a format of its own. It comes as an exception too.
_SILENT = logging.Logger("librdkafka", logging.CRITICAL + 1)

_HASHES: dict[str, Callable[[bytes, int], int]] = {"murmur2": murmur2, "fnv1a": fnv1a}


class Clients:
    """Raises StartError for settings that librdkafka refuses."""

    def __init__(self, fleet: Fleet) -> None:
        secrets = {
            key: read_secret(path).decode(errors="replace") for key, path in fleet.client_files.items()
        }
        self._chosen = fleet.client | secrets
        self._servers = ",".join(fleet.brokers)
        self.last_error = ""
        """This is the latest error that any client reported about its connections."""
        self.partition_of = _HASHES.get(self.chosen("partitioner").removesuffix("_random"), consistent)
        """This says where a producer puts a key, among so many partitions."""

    def chosen(self, key: str) -> str:
        return self._chosen.get(key, "").lower()

    def new(
        self,
        kind: Callable[[dict[str, Any]], T],
        defaults: dict[str, Any],
        fixed: dict[str, Any] | None = None,
    ) -> T:
        """The user's settings override the defaults, but not what is fixed."""
        shared = {
            "bootstrap.servers": self._servers,
            "client.id": "qadstream",
            "allow.auto.create.topics": False,  # It would get the broker's default of one partition.
            "log_level": 0,  # Errors still come to the callback.
            "logger": _SILENT,
            "error_cb": self._note,
        }
        try:
            return kind(shared | defaults | self._chosen | (fixed or {}))
        except (KafkaException, TypeError, ValueError) as error:
            raise StartError(f"fleet.client: {describe(error)}; see librdkafka's CONFIGURATION.md") from None

    def _note(self, error: KafkaError) -> None:
        if error.code() != KafkaError._ALL_BROKERS_DOWN:  # The errors before it say why.
            self.last_error = error.str()


def describe(error: Exception) -> str:
    cause = error.args[0] if error.args else error
    return cause.str() if isinstance(cause, KafkaError) else str(cause)

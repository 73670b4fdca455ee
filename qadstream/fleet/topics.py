"""The two topics as the fleet wants them, and the commands that make them so. Nothing here does I/O."""

import shlex
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from qadstream.base.units import format_duration
from qadstream.config.fleet import Fleet
from qadstream.detect.detectors import BASELINES_KEPT_FOR

_HOUR, _DAY = 3600, 86_400
_USUAL_COPIES = 3
# Kafka neither deletes nor compacts the segment that is being written, and by default that lasts a week.
_SEGMENT = 600


@dataclass(frozen=True)
class Topic:
    name: str
    policy: str
    retention: float
    least_retention: float
    """With a shorter retention, something is lost."""
    what_is_lost: str

    @property
    def settings(self) -> dict[str, str]:
        return {
            "cleanup.policy": self.policy,
            "retention.ms": str(round(1000 * self.retention)),
            "segment.ms": str(1000 * _SEGMENT),
        }

    def create_command(self, broker: str, partitions: int, copies: int) -> str:
        flags = "".join(f" --config {key}={value}" for key, value in self.settings.items())
        return (
            f"kafka-topics.sh --bootstrap-server {broker} --create --topic {self.name} "
            f"--partitions {partitions} --replication-factor {copies}{flags}"
        )

    def faults(self, found: Mapping[str, str], broker: str) -> Iterator[str]:
        """Yields what is wrong with an existing topic's settings, each with the command that mends it."""
        for key, why in self._faults(found):
            value = self.settings[key]
            change = shlex.quote(f"{key}=[{value}]" if "," in value else f"{key}={value}")
            command = f"kafka-configs.sh --bootstrap-server {broker} --alter --topic {self.name}"
            yield f"{self.name} {why}; run: {command} --add-config {change}"

    def _faults(self, found: Mapping[str, str]) -> Iterator[tuple[str, str]]:
        policy = found.get("cleanup.policy", self.policy)
        if ("compact" in policy) != ("compact" in self.policy):
            harm = "loses samples" if "compact" in policy else "makes each failover read days of records"
            yield "cleanup.policy", f"has the policy {policy}, which {harm}"
        if "delete" in policy and 0 <= (kept := _seconds(found, "retention.ms")) < self.least_retention:
            yield "retention.ms", self.what_is_lost.format(format_duration(kept))
        if (segment := _seconds(found, "segment.ms")) > _HOUR:
            yield "segment.ms", f"can keep records for {format_duration(segment)} longer than it needs to"


def samples_topic(fleet: Fleet, longest_window: float) -> Topic:
    harm = "keeps samples for only {}, so a worker cannot replay a whole window"
    return Topic(fleet.topic, "delete", max(_HOUR, 2 * longest_window), longest_window, harm)


def baselines_topic(fleet: Fleet, idle_limit: float) -> Topic:
    # A series' last record is written a little after its last sample, and it expires later still.
    retention = BASELINES_KEPT_FOR + max(_DAY, idle_limit)
    harm = "keeps baselines for only {}, so a quiet series can lose them"
    return Topic(fleet.baselines_topic, "compact,delete", retention, retention, harm)


def copies_wanted(fleet: Fleet, brokers: int) -> int:
    return fleet.replication_factor or min(_USUAL_COPIES, max(brokers, 1))


def _seconds(found: Mapping[str, str], key: str) -> float:
    """The result is negative for no limit, and for a broker that does not say."""
    return int(found[key]) / 1000 if found.get(key, "").isdigit() else -1

"""When to give up on a client. One that outlives its topic or its broker's memory may retry for ever."""

import time
from collections.abc import Callable

from qadstream.fleet.ledger import Ledger

_SECONDS = 30.0


class Patience:
    def __init__(self, ledger: Ledger, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._ledger = ledger
        self._stuck_since: float | None = None

    def renew(self) -> None:
        self._stuck_since = None

    def ran_out(self, stuck: bool) -> bool:
        """Time counts from when it is first seen stuck, however long ago it was last asked.

        It counts only while the brokers answer: until then a new client would do no better.
        """
        if self._ledger.broker_problem or not stuck:
            self._stuck_since = None
        elif self._stuck_since is None:
            self._stuck_since = self._clock()
        return self._stuck_since is not None and self._clock() - self._stuck_since > _SECONDS

"""The readers that are open, and the change from one config's to the next."""

import asyncio
from collections.abc import Iterator
from contextlib import ExitStack, closing
from typing import Any

from qadstream.daemon.supervisor import Supervisor
from qadstream.sources.reader import Reader, SourceContext
from qadstream.sources.table import READERS

ReaderPlan = list[tuple[Reader[Any], SourceContext[Any]]]


class Readers:
    def __init__(self, supervisor: Supervisor) -> None:
        self._supervisor = supervisor
        self._tasks: dict[Reader[Any], asyncio.Task[None]] = {}

    def __iter__(self) -> Iterator[Reader[Any]]:
        return iter(self._tasks)

    def prepare(self, sources: list[SourceContext[Any]], undo: ExitStack) -> ReaderPlan:
        """Open the places that are new, and leave all else as it is. Raises StartError."""
        plan, unclaimed = [], list(self)
        for source in sources:
            for reader in READERS[source.config.type](source):
                if kept := next((each for each in unclaimed if each.place == reader.place), None):
                    unclaimed.remove(kept)
                else:
                    reader.open()
                    undo.enter_context(closing(reader))
                plan.append((kept or reader, source))
        return plan

    async def retire(self, plan: ReaderPlan) -> None:
        """Close the readers that the plan has no use for."""
        for reader in self._tasks.keys() - {reader for reader, _ in plan}:
            task = self._tasks[reader]
            task.cancel()
            await asyncio.wait([task])
            reader.close()
            del self._tasks[reader]

    def apply(self, plan: ReaderPlan) -> None:
        for reader, source in plan:
            if reader in self._tasks:
                reader.attach(source)
            else:
                self._tasks[reader] = self._supervisor.start(f"source {source.name}", reader.run)

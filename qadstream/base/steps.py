"""Long work in short steps, so that the agent can read its inputs in between."""

from collections.abc import Generator
from typing import TypeVar

T = TypeVar("T")

# Such a generator yields before each step. A number above 0 is how many samples the step will pass over, and
# promises that the step touches nothing that intake does, so that it may run on another thread.
Steps = Generator[int, None, T]


def finish(steps: Steps[T]) -> T:
    """Run all the steps now."""
    try:
        while True:
            next(steps)
    except StopIteration as stop:
        result: T = stop.value
        return result

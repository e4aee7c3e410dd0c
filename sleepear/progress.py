"""How long work tells its caller what it is doing."""

import logging
from collections.abc import Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")

_LOGGER = logging.getLogger("sleepear")


class Progress:
    """Speaks to the ``sleepear`` logger. The command line overrides it."""

    def track(self, items: Iterable[Item], task: str, total: int) -> Iterator[Item]:
        """Pass the items through, counting each as one step of `task`."""
        yield from items

    def say(self, message: str) -> None:
        """Report a step of the work."""
        _LOGGER.info("%s", message)

    def warn(self, lines: Iterable[str]) -> None:
        for line in lines:
            _LOGGER.warning("%s", line)

    def explain(self, lines: Iterable[str]) -> None:
        for line in lines:
            self.say(line)


SILENT = Progress()

"""The calls that nobody waits for."""

import asyncio
from collections.abc import Awaitable, Callable

from deploy.client.session import NodeDownError


class Background:
    """It keeps their first error, for whoever waits next."""

    def __init__(self) -> None:
        self._tasks: set[asyncio.Task[None]] = set()
        self._error: Exception | None = None

    async def carry_out(self, request: Callable[[], Awaitable[object]]) -> None:
        """To be run as a task of its own."""
        task = asyncio.current_task()
        assert task
        self._tasks.add(task)
        try:
            await request()
        except NodeDownError:
            pass  # a later fault has undone the need for it
        except Exception as error:
            self._error = self._error or error
        finally:
            self._tasks.discard(task)

    async def finish(self) -> None:
        """Wait for those that have begun. Each has a timeout of its own."""
        if self._tasks:
            await asyncio.wait(self._tasks)
        self.raise_error()

    def raise_error(self) -> None:
        error, self._error = self._error, None
        if error:
            raise error

"""Wait for a processor's program to end."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from netsquid.protocols import NodeProtocol


class ProgramWatcher:
    """Calls back when a program ends, whoever's it is. It works on after the routing has ended.

    It awaits only a processor that is busy, since NetSquid may refuse an idle one.
    """

    def __init__(self, node: Any, processor: Any) -> None:
        self._node = node
        self._processor = processor
        self._callbacks: list[Callable[[], None]] = []
        self._waiter: _Waiter | None = None
        self._is_waiting = False

    def when_ended(self, callback: Callable[[], None]) -> None:
        """Call once the running program has ended or failed, or now if none runs.

        Another may have begun by then.
        """
        if not self._processor.busy:
            callback()
            return
        self._callbacks.append(callback)
        if not self._is_waiting:
            self._is_waiting = True
            self._waiter = self._waiter or _Waiter(self._node, self._wait)
            self._waiter.stop()
            self._waiter.start()

    def _wait(self, waiter: _Waiter) -> Iterator[Any]:
        while self._callbacks:
            yield waiter.await_program(self._processor, await_done=True, await_fail=True)
            callbacks, self._callbacks = self._callbacks, []
            for callback in callbacks:
                callback()
        self._is_waiting = False


class _Waiter(NodeProtocol):  # type: ignore[misc]
    def __init__(self, node: Any, steps: Callable[[_Waiter], Iterator[Any]]) -> None:
        super().__init__(node, f"qmroute_programs_at_{node.name}")
        self._qmroute_steps = steps

    def run(self) -> Iterator[Any]:
        yield from self._qmroute_steps(self)

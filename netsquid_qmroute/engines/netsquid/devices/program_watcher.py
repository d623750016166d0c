"""Wait for a processor's program to end."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from netsquid.protocols import NodeProtocol


class ProgramWatcher:
    """Calls back when a program ends, whoever's it is. It works on after the routing has ended."""

    def __init__(self, node: Any, processor: Any) -> None:
        self._node = node
        self._processor = processor
        self._callbacks: list[Callable[[], None]] = []
        self._waiter: _Waiter | None = None

    def at_next_end(self, callback: Callable[[], None]) -> None:
        """Call once, when a program next ends or fails. Another may have begun by then."""
        self._callbacks.append(callback)
        if self._waiter is None:
            self._waiter = _Waiter(self._node, self._processor, self._on_end)
            self._waiter.start()

    def _on_end(self) -> None:
        callbacks, self._callbacks = self._callbacks, []
        for callback in callbacks:
            callback()


class _Waiter(NodeProtocol):  # type: ignore[misc]
    def __init__(self, node: Any, processor: Any, on_end: Callable[[], None]) -> None:
        super().__init__(node, f"qmroute_programs_at_{node.name}")
        self._qmroute_processor = processor
        self._qmroute_on_end = on_end

    def run(self) -> Iterator[Any]:
        while True:
            yield self.await_program(self._qmroute_processor, await_done=True, await_fail=True)
            self._qmroute_on_end()

"""Count routine packets in place of sending them, while nothing can change how they fare.

Slow hardware is simulated for hours, in which heartbeats and retries would be nearly all the
work. The engine knows when the next fault and the next probe reading are due, so it lets such a
timer rest until shortly before then. No time, pair or count of messages changes, except
on channels with chance faults: there the statistics stay, and the count is a mean.
"""

from .skipping import IdleTimers, NodeShortcuts, NodeTimerSkipping, Routines

__all__ = ["IdleTimers", "NodeShortcuts", "NodeTimerSkipping", "Routines"]

"""When a search has to stop."""

import time


class Deadline:
    def __init__(self, allowed_s: float | None) -> None:
        self._asked = time.perf_counter()
        self._end = None if allowed_s is None else self._asked + allowed_s
        self._longest_s = 0.0
        self.cut_short = False

    @property
    def is_set(self) -> bool:
        return self._end is not None

    def allows_more(self) -> bool:
        """Whether there is time for one more step like the longest so far, and for finishing the plan."""
        if self._end is not None:
            now = time.perf_counter()
            self._longest_s, self._asked = max(self._longest_s, now - self._asked), now
            self.cut_short |= now + 2 * self._longest_s > self._end
        return not self.cut_short

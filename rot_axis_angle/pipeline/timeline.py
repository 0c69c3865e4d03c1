"""The step that follows a stream's time."""


class Timeline:
    def __init__(self, rewind_reset: float) -> None:
        self.rewinds = 0
        self._limit_ns = rewind_reset * 1e9
        self.restart()

    def restart(self) -> None:
        self._newest_ns: int | None = None

    def runs_back(self, time_ns: int) -> bool:
        newest_ns = self._newest_ns
        if newest_ns is None or time_ns >= newest_ns:
            self._newest_ns = time_ns
        elif newest_ns - time_ns > self._limit_ns:
            self._newest_ns = time_ns
            self.rewinds += 1
            return True
        return False

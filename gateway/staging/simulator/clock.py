"""The time, as the simulator was last told it."""

from gateway.staging.wire import timestamp

SECOND_NS = 1_000_000_000


class Clock:
    """Sessions keep real time, as their peers do. Only the market's time is sped up."""

    def __init__(self, now_ns: int, speed: float) -> None:
        self.start_ns = now_ns
        self.now_ns = now_ns
        self.speed = speed

    @property
    def market_seconds(self) -> float:
        return (self.now_ns - self.start_ns) * self.speed / SECOND_NS

    @property
    def timestamp(self) -> str:
        return timestamp(self.now_ns)

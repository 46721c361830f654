"""A histogram of times, for the metrics. It is added to at every poll, so it must be cheap."""

from bisect import bisect_left


class Histogram:
    def __init__(self, *limits_s: float) -> None:
        self.limits_s, self.counts, self.sum_s = limits_s, [0] * (len(limits_s) + 1), 0.0

    def add(self, time_s: float) -> None:
        time_s = max(time_s, 0.0)
        self.counts[bisect_left(self.limits_s, time_s)] += 1
        self.sum_s += time_s

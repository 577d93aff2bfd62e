"""Times rivals in turns, so that a noisy machine slows them alike."""

from statistics import median
from time import perf_counter


def in_turns(*rivals, rounds=40, burst=5):
    """Each rival's median time in seconds. The first call of each burst only warms the caches."""
    times = [[] for _ in rivals]
    for _ in range(rounds):
        for rival, own in zip(rivals, times, strict=True):
            rival()
            for _ in range(burst):
                start = perf_counter()
                rival()
                own.append(perf_counter() - start)
    return [median(own) for own in times]

"""A race in plain loops, over results that are all known beforehand."""

from math import sqrt


def pixels_reached(hits, groups, first):
    """On how many pixels each point is scored. `hits[point]` is in the order of the race."""
    reached, finished, total = {}, [], len(hits[0])
    for group in groups:
        running, end = list(group), first
        while running:
            end = min(end, total)
            reached |= dict.fromkeys(running, end)
            if end == total:
                break
            right = {point: sum(hits[point][:end]) for point in running + finished}
            leader = max(right, key=right.get)
            for point in list(running):
                pairs = list(zip(hits[leader][:end], hits[point][:end], strict=True))
                b, c = pairs.count((True, False)), pairs.count((False, True))
                if b - c > 2 * sqrt(b + c):
                    running.remove(point)
            end *= 2
        finished += running
    return [reached[point] for point in range(len(hits))]

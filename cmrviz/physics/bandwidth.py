"""Lay a connected graph on a line or a circle so that no edge is longer than a given small width.

The search places one node after another and backtracks. A placed node gives each neighbour a deadline, and on a thin
graph the deadlines leave hardly any choice, so the time is linear in the nodes. It gives up after a counted number of
steps: None means that nothing was found, not that nothing exists.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence

Neighbours = Mapping[int, Collection[int]]

_STEPS_PER_NODE = 12
_SPARE_STEPS = 1500
_STARTS_AT_EACH_END = 4


def levels_from(graph: Neighbours, start: int) -> list[list[int]]:
    """The nodes at distance 0, 1, 2, … from `start`."""
    seen, levels = {start}, [[start]]
    while True:
        level = sorted({other for node in levels[-1] for other in graph[node] if other not in seen})
        if not level:
            return levels
        seen.update(level)
        levels.append(level)


def on_line(graph: Neighbours, width: int) -> list[int] | None:
    """The node at each place, with every edge at most `width` places long."""
    levels = levels_from(graph, levels_from(graph, min(graph))[-1][0])
    if len(graph) - 1 > 2 * width * (len(levels) - 1):
        return None
    near, far = ([node for level in end for node in level] for end in (levels[:3], levels[:-4:-1]))
    for start in dict.fromkeys(near[:_STARTS_AT_EACH_END] + far[:_STARTS_AT_EACH_END]):
        if order := _complete(graph, width, [start], []):
            return order if order[0] < order[-1] else order[::-1]
    return None


def on_circle(graph: Neighbours, width: int) -> list[int] | None:
    """As `on_line`, with the last place next to the first.

    Removing a small ball cuts a ring open. The middle of what is left, laid on a line, shows a seam to start from.
    """
    levels = levels_from(graph, min(graph))
    for radius in (1, 2):
        ball = {node for level in levels[: radius + 1] for node in level}
        if len(levels) <= radius + 1:
            break
        rest = {node: [other for other in graph[node] if other not in ball] for node in graph if node not in ball}
        strip = {node: rest[node] for level in levels_from(rest, levels[-1][0]) for node in level}
        if len(strip) >= 2 * width and (line := on_line(strip, width)):
            seam = len(line) // 2
            if order := _complete(graph, width, line[seam : seam + width], line[seam - width : seam]):
                return order
    return None


def _complete(graph: Neighbours, width: int, first: Sequence[int], last: Sequence[int]) -> list[int] | None:
    """An order that begins with `first` and ends with `last`. Edges between those two close the circle."""
    count = len(graph)
    order: list[int] = []
    placed: set[int] = set()

    def choices(deadlines: dict[int, int]) -> Iterator[int]:
        place = len(order)
        if place < len(first):
            return iter([first[place]])
        if place >= count - len(last):
            return iter([last[place - count]])
        waiting = sorted(deadlines, key=lambda node: (deadlines[node], sum(n not in placed for n in graph[node])))
        for ahead, node in enumerate(waiting):
            if deadlines[node] <= place + ahead:  # these nodes fill every place up to that deadline
                urgent = waiting[: ahead + 1] if deadlines[node] == place + ahead else []
                return (node for node in urgent if node not in last)
        beyond = [other for node in waiting for other in graph[node] if other not in placed]
        return (node for node in dict.fromkeys(waiting + beyond) if node not in last)

    dead_ends: set[tuple[int, ...]] = set()
    stack: list[tuple[dict[int, int], Iterator[int]]] = [({}, choices({}))]
    for _ in range(_STEPS_PER_NODE * count + _SPARE_STEPS):
        deadlines, options = stack[-1]
        node = next(options, None)
        if node is None:
            dead_ends.add((len(order), *order[-width:]))
            stack.pop()
            if not stack:
                break
            placed.remove(order.pop())
            continue
        place = len(order)
        due = {other: place + width for other in graph[node] if other not in placed}
        if place < len(first):
            due = {other: deadline for other, deadline in due.items() if other not in last}
        due |= deadlines
        due.pop(node, None)
        if min(due.values(), default=count) <= place or (place + 1, *[*order[-width:], node][-width:]) in dead_ends:
            continue
        order.append(node)
        placed.add(node)
        if len(order) == count:
            return order
        stack.append((due, choices(due)))
    return None

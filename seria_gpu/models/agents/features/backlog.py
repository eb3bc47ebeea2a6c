"""The queue for interviews."""

from collections import deque
from collections.abc import Mapping

import numpy as np

from seria_gpu.backends import Array

NO_AGENTS = np.empty(0, np.uint32)


class Backlog:
    """Index cases that wait, first come first served, and whom their interviews will find.

    Contacts are replayed on the day of diagnosis, so waiting needs no longer history.
    """

    def __init__(self) -> None:
        self.joined = self.served = 0
        self.batches: deque[tuple[Array, Array]] = deque()  # each find's ticket, and agent

    def __len__(self) -> int:
        return self.joined - self.served

    def join(self, cases: int, places: Array, found: Array) -> None:
        """`places` says which of the new cases found each agent."""
        self.batches.append((self.joined + places.astype(np.int64), found.copy()))
        self.joined += cases

    def serve(self, cases: int) -> Array:
        self.served += cases
        found = [NO_AGENTS]
        while self.batches:
            tickets, agents = self.batches.popleft()
            due = tickets < self.served
            found.append(agents[due])
            if not due.all():
                self.batches.appendleft((tickets[~due], agents[~due]))
                break
        return np.unique(np.concatenate(found))

    def state(self) -> dict[str, Array]:
        waiting = [np.empty((2, 0), np.int64), *map(np.stack, self.batches)]
        return {"tickets": np.array([self.joined, self.served]), "finds": np.hstack(waiting)}

    def restore(self, state: Mapping[str, Array]) -> None:
        self.joined, self.served = state["tickets"].tolist()
        self.batches.append((state["finds"][0], state["finds"][1].astype(np.uint32)))

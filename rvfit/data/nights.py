"""Which observations belong to one night."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from rvfit._arrays import Floats, Ints

_DAYLIGHT = 0.42  # days: a longer gap parts two nights
_LONGEST = 0.6  # days: an unbroken series, from the pole or from space, is cut at this length


def unbroken(time: Floats) -> Ints:
    """For times in order, from anywhere: a number that rises after each gap as long as a day's light."""
    return np.append(0, np.cumsum(np.diff(time) > _DAYLIGHT))


@dataclass(frozen=True)
class Nights:
    """Night j has the rows order[edges[j]:edges[j + 1]], and instrument g the nights groups[g]:groups[g + 1]."""

    order: Ints
    edges: Ints
    groups: Ints

    @classmethod
    def of(cls, time: Floats, order: Ints, instruments: Ints, longest: float = _LONGEST) -> Self:
        """`order` sorts the rows by instrument and then time, and `instruments` marks where each one starts."""
        times, edges = time[order].tolist(), []
        for first, last in zip(instruments[:-1].tolist(), instruments[1:].tolist(), strict=True):
            edges.append(first)
            for k in range(first + 1, last):
                if times[k] - times[k - 1] > _DAYLIGHT or times[k] - times[edges[-1]] > longest:
                    edges.append(k)
        edges.append(len(times))
        return cls(order, np.array(edges), np.searchsorted(edges, instruments))

    def __len__(self) -> int:
        return self.edges.size - 1

    @cached_property
    def sizes(self) -> Ints:
        return np.diff(self.edges)

    @cached_property
    def index(self) -> Ints:
        """The night of each row."""
        index = np.empty(self.order.size, dtype=np.int64)
        index[self.order] = np.repeat(np.arange(len(self)), self.sizes)
        return index

    @cached_property
    def leaders(self) -> Ints:
        """The first row of each night."""
        return self.order[self.edges[:-1]]

    def total(self, values: Floats) -> Floats:
        """The sum over each night."""
        return np.asarray(np.bincount(self.index, values), dtype=float)

    def stretches(self, time: Floats, parts: int, longest: float) -> Ints:
        """A label for each row that cuts every night into `parts` stretches, or more to keep them short."""
        place = np.arange(self.order.size) - np.repeat(self.edges[:-1], self.sizes)
        span = time[self.order[self.edges[1:] - 1]] - time[self.leaders]
        count = np.maximum(parts, np.ceil(span / longest)).astype(np.int64)
        part = place * np.repeat(count, self.sizes) // np.repeat(self.sizes, self.sizes)
        gap = np.diff(time[self.order], prepend=-np.inf) > 0.5 * longest
        labels = np.empty(self.order.size, dtype=np.int64)
        labels[self.order] = np.cumsum(gap | (place == 0) | (np.diff(part, prepend=-1) != 0)) - 1
        return labels

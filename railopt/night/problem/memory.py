"""What one night hands to the next. It travels with the problem, as a worker has no warehouse."""

from dataclasses import dataclass, field
from datetime import date
from hashlib import sha256
from typing import NamedTuple, Self

import numpy as np

from railopt.maths.model.network import Floats, Network


class Digests(NamedTuple):
    plan: str
    rules: str

    @classmethod
    def of(cls, network: Network, aims: object) -> Self:
        """Of a network before its fit. The ids of trains are left out, as many sources change them daily."""
        events, processes = network.events, network.processes
        plan = (events.station, events.kind, events.time_s)
        rules = (
            *(events.weight, events.max_shift_s, processes.kind, processes.from_event, processes.to_event),
            *(processes.min_s, processes.max_s, processes.passengers, network.budget_totals_s()),
            *(budget.processes for budget in network.budgets),
            *(
                np.append(limit.events, -1 if limit.limit_s is None else limit.limit_s)
                for limit in network.delay_limits
            ),
            np.array(repr(aims)),
        )
        return cls(
            *(
                sha256(repr([each.tolist() for each in arrays]).encode()).hexdigest()
                for arrays in (plan, rules)
            )
        )


@dataclass(frozen=True, eq=False)
class Advice:
    option: str | None  # None keeps the reference
    shifts_s: Floats  # empty then
    reason: str
    since: date
    why_changed: str | None
    digests: Digests


@dataclass(frozen=True, eq=False)
class Memory:
    today: date = field(default_factory=date.today)
    last: Advice | None = None

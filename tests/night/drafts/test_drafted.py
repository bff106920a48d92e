from dataclasses import replace
from random import Random

import numpy as np
import pytest

from railopt.maths.simulate.propagate import simulate
from railopt.night.day.trains import Call, Course, Journey, Train
from railopt.night.drafts.pairing import with_timed_passes
from tests.ingest.networks.folders import write_folder
from tests.night.day.feeds import feed_files, trips
from tests.night.day.test_random_networks import random_trips
from tests.night.drafts.planner import EXPRESS, HOURS, STOPPER, Planner, hourly


@pytest.mark.parametrize("seed", range(4))
def test_the_reference_as_a_draft_is_the_same_network(tmp_path, seed):
    """With portions, halts, short workings, turnarounds and single track."""
    feed = random_trips(Random(seed))
    rules = "branches = [['C', 'F', 'G']]\nsections = [{ from_station = 'C', to_station = 'G', tracks = 1 }]"
    planner = Planner(tmp_path, feed, rules, "A B C D E")
    draft, network = planner.feed(feed), planner.problem.model.network
    lost_s = np.random.default_rng(seed).exponential(200, (5, len(network.processes)))
    lost_s *= network.processes.along_trains()

    own_s = draft.carried.simulation(lost_s).delays_s(draft.drafted.model.network.events.time_s)
    assert own_s == pytest.approx(
        simulate(network, network.events.time_s, lost_s)[:, draft.drafted.same_event]
    )
    assert draft.conflicts == []
    assert not draft.carried.borrowed.any()


def test_trains_that_swap_places_keep_their_own_past_whatever_their_ids(tmp_path):
    today = [replace(trip, line="R") for trip in hourly(S=STOPPER, X="A 20, C 42/43, D 54")]
    new = [
        *trips("R", "A 20, B 31/32, C 43/44, D 55", HOURS, name="s"),
        *trips("R", "A 5, C 27/28, D 39", HOURS, name="x"),
    ]
    hosts = Planner(tmp_path, today).feed(new).drafted.hosts
    pairs = {(own.train.listings[0].id.upper(), host.train.listings[0].id) for own, host in hosts.items()}
    assert pairs == {(trip.name, trip.name) for trip in today}


def test_another_operators_trains_stay(tmp_path):
    write_folder(tmp_path / "other", feed_files(hourly(X=EXPRESS)))
    planner = Planner(tmp_path, hourly(S=STOPPER), "[[timetables]]\npath = 'other'")
    draft = planner.feed(hourly(S="A 28, B 39/40, C 56/57, D 68"))
    assert len(draft.drafted.hosts) == 8
    assert "Train X-7 is only 120 s behind train S-7" in draft.conflicts[0].description


def test_a_draft_with_no_train_in_a_direction_leaves_that_problem_alone(tmp_path):
    assert Planner(tmp_path).feed(hourly(S="D 5, C 16/17, A 40")) is None


def test_a_pass_that_the_draft_does_not_time_keeps_its_share_of_the_run():
    def journey(*calls):
        return Journey(Train("X", calls, ()), (Course(0, "forward", tuple(range(len(calls))), ()),))

    today = journey(Call("A", 0, 0), Call("B", 100, 100, stops=False), Call("C", 400, 400))
    train = with_timed_passes(journey(Call("A", 60, 60), Call("C", 860, 860)), today)
    assert train.calls[1] == Call("B", 260, 260, stops=False)

from dataclasses import replace

import numpy as np
import pytest

from railopt.experiments.sensitivity import sensitivity_tables
from railopt.maths.model.network import DelayLimit
from railopt.maths.optimize.solve import optimize
from tests.experiments.two_trains import experiment_on, two_trains


def tables_of(network):
    experiment = experiment_on(network)
    return sensitivity_tables(experiment, optimize(network, experiment.disturbances_s, step_s=0).times_s)


@pytest.fixture(scope="module")
def tables():
    return tables_of(two_trains())


def test_ten_different_samples_rank_the_three_timetables_alike(tables):
    for direction in ("forward", "reverse"):
        samples = tables["sensitivity_samples"].filter(direction=direction)
        assert samples["reference_mean_delay_s"].n_unique() == len(samples) == 10
        assert (samples["optimized_mean_delay_s"] < samples["proportional_mean_delay_s"]).all()
        assert (samples["proportional_mean_delay_s"] < samples["reference_mean_delay_s"]).all()


def test_each_direction_is_judged_on_its_own_events(tables):
    # With no supplement before it, the delay is one mean after the first run and two after the second.
    # The third is the excess of three exponentials over 180 s: 13.5 e^-3 means of 60 s, 33 e^-6 of 30 s.
    expected_s = [60 * (3 + 13.5 * np.exp(-3)) / 3, 30 * (3 + 33 * np.exp(-6)) / 3]
    rows = tables["sensitivity_distributions"].filter(distribution="exponential")
    assert rows["reference_mean_delay_s"].to_list() == pytest.approx(expected_s, rel=0.03)


def test_regret_is_zero_for_the_distribution_optimised_and_positive_for_a_very_different_one(tables):
    rows = tables["sensitivity_distributions"].filter(direction="forward")
    regret = dict(rows.select("distribution", "regret").iter_rows())
    assert regret["exponential"] == pytest.approx(0, abs=1e-6)
    assert regret["mostly_zero(0.8)"] > 0.005


def test_a_limit_that_heavier_disturbances_put_out_of_reach_does_not_handicap_the_rival():
    network = replace(two_trains(), delay_limits=(DelayLimit("D", np.array([3]), 70),))
    rows = tables_of(network)["sensitivity_distributions"].filter(direction="forward")
    assert not rows["regret"].has_nulls()
    assert rows["regret"].min() > -0.005

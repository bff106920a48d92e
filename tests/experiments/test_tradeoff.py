from dataclasses import replace

import numpy as np
import pytest

from railopt.experiments.tradeoff import tradeoff_table
from railopt.maths.model.network import DelayLimit
from tests.experiments.two_trains import experiment_on, two_trains


def test_more_supplement_buys_less_delay_at_the_price_of_travel_time():
    curve = tradeoff_table(experiment_on(two_trains()), [2, 0, 1]).filter(direction="forward")
    assert curve["budget_scale"].to_list() == [0, 1, 2]
    assert curve["supplement_s"].to_list() == pytest.approx([0, 180, 360], abs=0.01)
    assert curve["planned_travel_s"].to_list() == pytest.approx([1800, 1980, 2160], abs=0.01)
    # With no supplement, the delays after the three runs are 60, 120 and 180 s.
    assert curve["mean_delay_s"][0] == pytest.approx(120, rel=0.03)
    assert (np.diff(curve["mean_delay_s"]) < 0).all()
    assert (np.diff(curve["realised_travel_s"]) > 0).all()


def test_fixed_ends_keep_the_supplement_whatever_the_scale():
    fixed_ends = two_trains().with_events(max_shift_s=np.tile([0.0, 600, 600, 0], 2))
    curve = tradeoff_table(experiment_on(fixed_ends), [0.5, 2]).filter(direction="reverse")
    assert curve["supplement_s"].to_list() == pytest.approx([180, 180])


def test_a_scale_that_a_protected_station_rules_out_keeps_its_row_without_figures():
    protected = replace(two_trains(), delay_limits=(DelayLimit("D", np.array([3]), 70),))
    curve = tradeoff_table(experiment_on(protected), [0, 1]).filter(direction="forward")
    assert curve["mean_delay_s"].is_null().to_list() == [True, False]

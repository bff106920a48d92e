CREATE TABLE tradeoff (
    run_id INTEGER NOT NULL,
    corridor VARCHAR NOT NULL,
    direction VARCHAR NOT NULL,
    budget_scale DOUBLE NOT NULL,
    supplement_s DOUBLE,
    mean_delay_s DOUBLE,
    punctuality DOUBLE,
    planned_travel_s DOUBLE,
    realised_travel_s DOUBLE,
    optimality_gap DOUBLE
);

COMMENT ON TABLE tradeoff IS 'One row per corridor, direction and scale of the budgets, where the setting tradeoff is on: the best timetable with that much supplement, on fresh disturbances. The figures are NULL where a protected station''s limit is out of reach.';
COMMENT ON COLUMN tradeoff.run_id IS 'The run that published the row.';
COMMENT ON COLUMN tradeoff.corridor IS 'The corridor''s name.';
COMMENT ON COLUMN tradeoff.direction IS 'forward, reverse or both.';
COMMENT ON COLUMN tradeoff.budget_scale IS 'The factor on the total of every budget; 1 is as configured. No budget is cut below what the other constraints force on it.';
COMMENT ON COLUMN tradeoff.supplement_s IS 'The supplement that the timetable uses in one cycle, over all processes in a budget.';
COMMENT ON COLUMN tradeoff.mean_delay_s IS 'Simulated mean delay of the measured events, with no allowance for the overfit in kpis.';
COMMENT ON COLUMN tradeoff.punctuality IS 'Share of measured arrivals less than 180 s late.';
COMMENT ON COLUMN tradeoff.planned_travel_s IS 'Mean planned time of a journey.';
COMMENT ON COLUMN tradeoff.realised_travel_s IS 'Mean time from the planned departure to the realised arrival.';
COMMENT ON COLUMN tradeoff.optimality_gap IS 'Relative gap between the timetable and the proven lower bound, on the disturbances optimised.';

CREATE TABLE follow_ups (
    run_id INTEGER NOT NULL,
    corridor VARCHAR NOT NULL,
    direction VARCHAR NOT NULL,
    changed_on DATE NOT NULL,
    days_before INTEGER NOT NULL,
    days_after INTEGER NOT NULL,
    changed_trains INTEGER NOT NULL,
    control_trains INTEGER NOT NULL,
    affected_share DOUBLE NOT NULL,
    before_mean_delay_s DOUBLE,
    predicted_change_s DOUBLE,
    cautious_change_s DOUBLE,
    observed_change_s DOUBLE,
    observed_low_s DOUBLE,
    observed_high_s DOUBLE,
    response DOUBLE,
    response_low DOUBLE,
    response_high DOUBLE,
    resembles VARCHAR,
    resemblance DOUBLE,
    was_advised BOOLEAN
);

COMMENT ON TABLE follow_ups IS 'One row per corridor, direction and lasting change of the plan in the history: what the days before it predict, beside what happened. Changes are in the mean delay of all its trains, and below 0 is better.';
COMMENT ON COLUMN follow_ups.run_id IS 'The run that published the row.';
COMMENT ON COLUMN follow_ups.corridor IS 'The corridor''s name.';
COMMENT ON COLUMN follow_ups.direction IS 'forward, reverse or both.';
COMMENT ON COLUMN follow_ups.changed_on IS 'The first recorded day of the new plan.';
COMMENT ON COLUMN follow_ups.days_before IS 'Days of the old plan that are compared, at most 130.';
COMMENT ON COLUMN follow_ups.days_after IS 'Days of the new plan that are compared, at most 130.';
COMMENT ON COLUMN follow_ups.changed_trains IS 'Trains of a day whose planned times changed.';
COMMENT ON COLUMN follow_ups.control_trains IS 'Unchanged trains by which weather and season are taken out. With 0, the observed change includes both.';
COMMENT ON COLUMN follow_ups.affected_share IS 'Share of the measured events that belong to changed trains, or to trains that those hinder. Divide a change by it for the change on those trains alone.';
COMMENT ON COLUMN follow_ups.before_mean_delay_s IS 'Recorded mean delay of all trains before the change.';
COMMENT ON COLUMN follow_ups.predicted_change_s IS 'The new plan less the old, simulated on the days before changed_on with no response. NULL where the trains'' stops differ from today''s, or the change is too far back.';
COMMENT ON COLUMN follow_ups.cautious_change_s IS 'The same with the response that was known before changed_on.';
COMMENT ON COLUMN follow_ups.observed_change_s IS 'The recorded change, less that of the control trains on the same days.';
COMMENT ON COLUMN follow_ups.observed_low_s IS 'Lower end of its 95% interval.';
COMMENT ON COLUMN follow_ups.observed_high_s IS 'Upper end of its 95% interval.';
COMMENT ON COLUMN follow_ups.response IS 'Share of the added time that trains used up, from this change alone, shrunk towards 0.35. NULL if no time was added where records can show it.';
COMMENT ON COLUMN follow_ups.response_low IS 'Lower end of its 95% interval.';
COMMENT ON COLUMN follow_ups.response_high IS 'Upper end of its 95% interval.';
COMMENT ON COLUMN follow_ups.resembles IS 'The option of an earlier run that the new plan is most like. NULL if none has a resemblance of 0.5.';
COMMENT ON COLUMN follow_ups.resemblance IS 'How much of their shifts the two share: 1 if the option was adopted exactly, 0 if they have none in common.';
COMMENT ON COLUMN follow_ups.was_advised IS 'Whether that option was the advice of its run.';

CREATE OR REPLACE VIEW latest_{table} AS
SELECT {table}.*, as_of, date_diff('day', as_of, current_date) AS age_days, stale
FROM {table}
JOIN standing_runs USING (run_id, corridor, direction);

COMMENT ON VIEW latest_{table} IS 'The rows of {table} from the newest good result of each corridor and direction.';

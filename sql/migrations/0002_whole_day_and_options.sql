-- The new tables come from ../schema/.
COMMENT ON COLUMN kpis.gain_on_all_delay IS 'The gain as a share of all delay recorded at the measured events, if cancelled and disrupted runs gain nothing.';

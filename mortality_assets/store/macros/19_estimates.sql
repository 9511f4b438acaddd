-- Each place's completed deaths, for every panel.

CREATE OR REPLACE MACRO store.period_estimates(_day, _panel, _place) AS TABLE
    WITH reported AS (
        SELECT panel, place, period_end, max(days) AS days, sum(deaths) AS reported, whole_sum(deaths) AS counted
        FROM store.panel_counts_at(_day)
        WHERE cause = 'all' AND panel = coalesce(_panel, panel) AND place = coalesce(_place, place)
        GROUP BY 1, 2, 3
    ),
    by_factors AS (
        SELECT panel, place, period_end, completion, whole_sum(completed) AS completed, max(reason) AS reason
        FROM store.panel_completed_at(_day) WHERE cause = 'all'
        GROUP BY 1, 2, 3, 4
    ),
    with_factors AS (SELECT DISTINCT panel, place, completion FROM store.panel_factors_at(_day) WHERE cause = 'all'),
    -- A period without an estimate counts as complete, but only once the table that would hold it has been built.
    built AS (
        SELECT p.panel, e.asset LIKE '%_nowcast' AS is_nowcast
        FROM (SELECT DISTINCT panel FROM reported) p, store.entries e
        WHERE e.release_date = _day AND e.absent IS NULL AND regexp_replace(e.asset, '_(nowcast|completed)$', '_') = CASE
            WHEN p.panel || '_places' IN (SELECT asset FROM store.entries WHERE release_date = _day) THEN p.panel ELSE 'own' END || '_'
    ),
    estimates AS (
        SELECT r.*, 'nowcast' AS completion, n.reason,
            CASE WHEN n.place IS NULL THEN counted ELSE n.estimate END AS estimate,
            CASE WHEN n.place IS NULL THEN counted ELSE n.lower_95 END AS lower_95,
            CASE WHEN n.place IS NULL THEN counted ELSE n.upper_95 END AS upper_95,
            n.error_1, n.error_2, n.error_3, n.own_error
        FROM reported r LEFT JOIN (FROM store.panel_nowcast_at(_day) WHERE cause = 'all') n USING (panel, place, period_end)
        WHERE panel IN (SELECT panel FROM built WHERE is_nowcast)
        UNION ALL BY NAME
        SELECT r.*, m.completion, f.reason, CASE WHEN f.place IS NULL THEN counted ELSE f.completed END AS estimate
        FROM reported r JOIN with_factors m USING (panel, place) LEFT JOIN by_factors f USING (panel, place, period_end, completion)
        WHERE panel IN (SELECT panel FROM built WHERE NOT is_nowcast)
    )
    SELECT p.release_date, p.data_as_of, ((p.data_as_of - e.period_end) // 7)::INTEGER AS lag, e.*
    FROM estimates e JOIN store.panel_places_at(_day) p USING (panel, place);

CREATE OR REPLACE VIEW estimated_deaths AS
    SELECT r.release_date, panel, place, period_end, lag, completion, reported, estimate, lower_95, upper_95, days, reason
    FROM releases r, store.period_estimates(r.release_date, NULL, NULL) e
    WHERE e.data_as_of = r.release_date;
COMMENT ON VIEW estimated_deaths IS 'Deaths from all causes, sexes and ages together, for every period of each release that brought the place new data. Filter on one completion. Only nowcast has bounds, and reason says why an estimate is null.';
COMMENT ON COLUMN estimated_deaths.release_date IS 'The release: the row holds what could be known on this date.';
COMMENT ON COLUMN estimated_deaths.panel IS 'The panel, or the name of a dataset of your own.';
COMMENT ON COLUMN estimated_deaths.place IS 'A place''s id, or your own label. A parent''s count includes its children''s.';
COMMENT ON COLUMN estimated_deaths.period_end IS 'The last day of the week or month of death.';
COMMENT ON COLUMN estimated_deaths.lag IS 'Whole weeks from period_end to the release, for months too.';
COMMENT ON COLUMN estimated_deaths.completion IS 'The completion method. Methods are alternatives: filter on one.';
COMMENT ON COLUMN estimated_deaths.reported IS 'Deaths reported so far, without any counts that the publisher hides.';
COMMENT ON COLUMN estimated_deaths.estimate IS 'Deaths once all are reported, as estimated.';
COMMENT ON COLUMN estimated_deaths.lower_95 IS 'The lower end of the 95% interval, for nowcast only. Bounds cannot be summed.';
COMMENT ON COLUMN estimated_deaths.upper_95 IS 'The upper end of the 95% interval, for nowcast only. Bounds cannot be summed.';
COMMENT ON COLUMN estimated_deaths.days IS 'The days in the period.';
COMMENT ON COLUMN estimated_deaths.reason IS 'Why there is no estimate.';

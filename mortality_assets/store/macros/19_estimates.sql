-- Each place's completed deaths, for every panel.

CREATE OR REPLACE MACRO store.period_estimates(_day, _panel, _place) AS TABLE
    WITH reported AS (
        SELECT panel, place, period_end, max(days) AS days, whole_sum(deaths) AS reported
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
    estimates AS (
        SELECT r.*, 'nowcast' AS completion, n.reason,
            CASE WHEN n.place IS NULL THEN reported ELSE n.estimate END AS estimate,
            CASE WHEN n.place IS NULL THEN reported ELSE n.lower_95 END AS lower_95,
            CASE WHEN n.place IS NULL THEN reported ELSE n.upper_95 END AS upper_95,
            n.error_1, n.error_2, n.error_3, n.own_error
        FROM reported r LEFT JOIN (FROM store.panel_nowcast_at(_day) WHERE cause = 'all') n USING (panel, place, period_end)
        UNION ALL BY NAME
        SELECT r.*, m.completion, f.reason, CASE WHEN f.place IS NULL THEN reported ELSE f.completed END AS estimate
        FROM reported r JOIN with_factors m USING (panel, place) LEFT JOIN by_factors f USING (panel, place, period_end, completion)
    )
    SELECT p.release_date, p.data_as_of, ((p.data_as_of - e.period_end) // 7)::INTEGER AS lag, e.*
    FROM estimates e JOIN store.panel_places_at(_day) p USING (panel, place);

CREATE OR REPLACE VIEW estimated_deaths AS
    SELECT r.release_date, panel, place, period_end, lag, completion, reported, estimate, lower_95, upper_95, days, reason
    FROM releases r, store.period_estimates(r.release_date, NULL, NULL) e
    WHERE e.data_as_of = r.release_date;
COMMENT ON VIEW estimated_deaths IS 'Deaths from all causes, sexes and ages together, for every period of each release that brought the place new data. Filter on one completion. Only nowcast has bounds, and reason says why an estimate is null.';

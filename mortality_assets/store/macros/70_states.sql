-- Results by state. The nation has a macro of its own, so that no sum over states can count it twice.

CREATE OR REPLACE MACRO state_cells(release, completed_by, against) AS TABLE
    WITH choice AS MATERIALIZED (
        SELECT
            coalesce(release::DATE, (SELECT max(release_date) FROM ledger WHERE asset = 'state_actual_to_expected' AND row_count > 0)) AS day,
            coalesce(completed_by, setting('headline.completion')) AS method,
            coalesce(against, setting('headline.baseline')) AS line
    ),
    cells AS MATERIALIZED (
        FROM store.state_actual_to_expected_at((SELECT day FROM choice))
        WHERE completion = (SELECT method FROM choice) AND baseline = (SELECT line FROM choice)
    )
    FROM cells
    UNION ALL BY NAME
    SELECT error(concat(
        'No state_actual_to_expected rows for release ', day, ', completion ', method, ' and baseline ', line,
        '. See the tables releases and ledger'))::DATE AS week_end
    FROM choice WHERE NOT EXISTS (FROM cells);
COMMENT ON MACRO TABLE state_cells IS 'The rows of state_actual_to_expected for one release, completion method and baseline. NULL takes the newest release and [headline] in settings.toml.';

CREATE OR REPLACE MACRO ae_by_state(
    release := NULL, first_week := NULL, last_week := NULL, completed_by := NULL, against := NULL
) AS TABLE
    WITH cells AS (FROM state_cells(release, completed_by, against)),
    extent AS (
        SELECT max(release_date) AS day, min(week_end) AS oldest, max(week_end) AS newest,
            max(week_end) FILTER (lag >= setting('headline.min_lag')::INTEGER) AS settled
        FROM cells
    ),
    period AS (SELECT p.* FROM extent e, chosen_period(first_week, last_week, e.day, e.oldest, e.newest, e.settled) p)
    SELECT * EXCLUDE (stalled_weeks, catching_up_weeks, stand_in), actual - expected AS excess, actual / expected AS ae,
        stalled_weeks, catching_up_weeks, stand_in
    FROM (
        SELECT release_date, completion, baseline, state, min(week_end) AS first_week_end, max(week_end) AS last_week_end,
            whole_sum(actual) AS actual, whole_sum(expected) AS expected,
            count(*) FILTER (stalled) AS stalled_weeks, count(*) FILTER (catching_up) AS catching_up_weeks,
            bool_or(stand_in) AS stand_in
        FROM cells, period WHERE week_end BETWEEN from_week AND to_week
        GROUP BY 1, 2, 3, 4
    )
    ORDER BY state;
COMMENT ON MACRO TABLE ae_by_state IS 'A/E of each state over a period, with the number of its weeks that are flagged.';

CREATE OR REPLACE MACRO nation_actual_to_expected(release := NULL, completed_by := NULL, against := NULL) AS TABLE
    WITH weeks AS MATERIALIZED (
        SELECT release_date, completion, baseline, week_end, lag, whole_sum(expected) AS expected,
            count(*) FILTER (stalled) AS stalled_states, bool_or(stand_in) AS stand_in
        FROM state_cells(release, completed_by, against)
        GROUP BY 1, 2, 3, 4, 5
    ),
    nation AS (
        SELECT completion, period_end AS week_end, reported::BIGINT AS reported, estimate
        FROM store.period_estimates((SELECT max(release_date) FROM weeks), 'states', 'USA')
    )
    SELECT release_date, completion, baseline, week_end, lag, reported, estimate AS actual, expected,
        estimate / expected AS ae, stalled_states, stand_in
    FROM weeks LEFT JOIN nation USING (completion, week_end)
    ORDER BY week_end;
COMMENT ON MACRO TABLE nation_actual_to_expected IS 'The nation by week, from the state files: CDC''s national count, completed, against the sum of the states'' expected deaths.';

CREATE OR REPLACE MACRO state_backtest_cells(truth := NULL, max_lag := 8, truth_lag := NULL) AS TABLE
    WITH final AS (
        SELECT release_date AS truth_release, state, week_end, deaths AS final FROM state_weekly_deaths
        WHERE cause = 'all' AND deaths > 0
            AND data_as_of - week_end >= 7 * coalesce(truth_lag, setting('states.settled_lag')::INTEGER)
            AND release_date = coalesce(truth::DATE, (SELECT max(release_date) FROM state_reporting_triangle))
    )
    SELECT c.*, final, reported / final - 1 AS reported_error, completed / final - 1 AS completed_error
    FROM state_completed_deaths c JOIN final USING (state, week_end)
    WHERE lag <= max_lag AND reported IS NOT NULL AND release_date < truth_release
        AND release_date IN (SELECT release_date FROM state_reporting_triangle);
COMMENT ON MACRO TABLE state_backtest_cells IS 'Each estimate of a state''s week up to max_lag, beside the count in the release truth (the newest by default), for weeks that are truth_lag (states.settled_lag) weeks old by then.';

CREATE OR REPLACE MACRO state_backtest(truth := NULL, max_lag := 8, truth_lag := NULL) AS TABLE
    SELECT completion, lag, count(*) AS cells, count(DISTINCT release_date) AS releases,
        100 * avg(abs(reported_error)) AS reported_mape, 100 * avg(abs(completed_error)) AS completed_mape,
        count(*) - count(completed) AS without_estimate
    FROM state_backtest_cells(truth, max_lag, truth_lag)
    GROUP BY 1, 2
    ORDER BY 1, 2;
COMMENT ON MACRO TABLE state_backtest IS 'Mean absolute percentage error over states and releases, by lag, of the raw and of the completed counts. The latter leaves out the cells without_estimate.';

-- Intervals for any period, and the scores of earlier estimates.

CREATE OR REPLACE MACRO nowcast_bound(total, standard_error, quantile) AS
    total * exp(quantile * standard_error / greatest(total, 1));
COMMENT ON MACRO nowcast_bound IS 'A bound of a nowcast total. The quantiles are 0.718 (50%) and 2.447 (95%), or minus those.';

CREATE OR REPLACE MACRO store.at_least(bound, lowest) AS CASE WHEN bound < lowest THEN lowest ELSE bound END;

CREATE OR REPLACE MACRO excess_interval(
    release := NULL, first_week := NULL, last_week := NULL, completed_by := NULL, against := NULL, every := NULL
) AS TABLE
    WITH weeks AS MATERIALIZED (
        SELECT release_date, completion, baseline, week_end,
            coalesce(date_trunc(every::VARCHAR, week_end)::DATE, DATE '1970-01-01') AS period,
            date_trunc('month', week_end - 3)::DATE AS month,
            whole_sum(actual) AS actual, whole_sum(covid) AS covid, whole_sum(expected) AS expected
        FROM ae_baseline_cells(release, first_week, last_week, completed_by, against)
        GROUP BY 1, 2, 3, 4, 5, 6
    ),
    reporting AS (
        SELECT a.period, sum(covariance) FILTER (cause = 'all') AS of_all, sum(covariance) FILTER (cause = 'covid') AS of_covid
        FROM store.nowcast_covariance_at((SELECT max(release_date) FROM weeks)) c
        JOIN weeks a ON a.release_date = c.release_date AND a.week_end = c.week_end
        JOIN weeks b ON b.period = a.period AND b.week_end = c.other_week_end
        GROUP BY 1
    ),
    -- No week's lower bound is far under what is already reported, so neither is their sum.
    floors AS (
        SELECT period, sum(lower_50) FILTER (cause = 'all') AS floor_50, sum(lower_95) FILTER (cause = 'all') AS floor_95,
            sum(lower_95) FILTER (cause = 'covid') AS covid_floor
        FROM store.nowcast_totals_at((SELECT max(release_date) FROM weeks)) JOIN weeks USING (completion, week_end)
        GROUP BY 1
    ),
    prediction AS (
        SELECT a.period, sum(a.expected * b.expected * covariance) AS of_baseline
        FROM quasi_poisson_covariance c
        JOIN weeks a ON a.release_date = c.release_date AND a.month = c.month AND a.baseline = 'quasi_poisson'
        JOIN weeks b ON b.period = a.period AND b.month = c.other_month
        GROUP BY 1
    ),
    totals AS (
        SELECT release_date, completion, baseline, period, min(week_end) AS first_week_end, max(week_end) AS last_week_end,
            whole_sum(actual) AS actual, whole_sum(covid) AS covid, whole_sum(expected) AS expected
        FROM weeks GROUP BY 1, 2, 3, 4
    ),
    errors AS (
        SELECT totals.* EXCLUDE (period), floor_50, floor_95, covid_floor,
            CASE completion WHEN 'nowcast' THEN sqrt(greatest(of_all, 0)) END AS actual_error,
            CASE completion WHEN 'nowcast' THEN sqrt(greatest(of_covid, 0)) END AS covid_error,
            1.96 * sqrt(of_baseline + expected) AS margin
        FROM totals LEFT JOIN reporting USING (period) LEFT JOIN prediction USING (period) LEFT JOIN floors USING (period)
    ),
    bounds AS (
        SELECT *,
            store.at_least(nowcast_bound(actual, actual_error, -0.718), floor_50) AS actual_lower_50, nowcast_bound(actual, actual_error, 0.718) AS actual_upper_50,
            store.at_least(nowcast_bound(actual, actual_error, -2.447), floor_95) AS actual_lower_95, nowcast_bound(actual, actual_error, 2.447) AS actual_upper_95
        FROM errors
    )
    SELECT release_date, completion, baseline, first_week_end, last_week_end,
        actual - expected AS excess,
        actual_lower_50 - expected AS excess_lower_50, actual_upper_50 - expected AS excess_upper_50,
        actual_lower_95 - expected AS excess_lower_95, actual_upper_95 - expected AS excess_upper_95,
        actual / expected AS ae,
        actual_lower_50 / expected AS ae_lower_50, actual_upper_50 / expected AS ae_upper_50,
        actual_lower_95 / expected AS ae_lower_95, actual_upper_95 / expected AS ae_upper_95,
        actual, actual_lower_50, actual_upper_50, actual_lower_95, actual_upper_95,
        covid, store.at_least(nowcast_bound(covid, covid_error, -2.447), covid_floor) AS covid_lower_95, nowcast_bound(covid, covid_error, 2.447) AS covid_upper_95,
        expected, expected - margin AS expected_lower_95, expected + margin AS expected_upper_95,
        actual - expected > sqrt(margin ** 2 + (actual - actual_lower_95) ** 2) AS significantly_above
    FROM bounds
    ORDER BY first_week_end;
COMMENT ON MACRO TABLE excess_interval IS 'National excess and A/E for a period, or for every week, month, quarter or year of it; a week belongs wholly where it ends. The intervals are for deaths not yet reported (nowcast only), given the baseline: excess() has true calendar spans and full intervals. Against quasi_poisson, also its prediction interval, and whether deaths are significantly above it.';

CREATE OR REPLACE MACRO nowcast_scores(release := NULL, first_release := NULL, last_release := NULL, of_cause := 'all') AS TABLE
    SELECT release_date, completion, cause, lag, count(*) AS estimates,
        avg(abs(error)) AS absolute_error, avg(error) AS bias, avg(interval_score) AS interval_score,
        avg(within_50::INTEGER) AS coverage_50, avg(within_95::INTEGER) AS coverage_95
    FROM nowcast_backtest
    WHERE release_date = coalesce(release::DATE, (SELECT max(release_date) FROM ledger WHERE asset = 'nowcast_backtest' AND row_count > 0))
        AND cause = of_cause
        AND estimated_on BETWEEN coalesce(first_release::DATE, estimated_on) AND coalesce(last_release::DATE, estimated_on)
    GROUP BY 1, 2, 3, 4
    ORDER BY completion, lag;
COMMENT ON MACRO TABLE nowcast_scores IS 'By method and lag, how the weekly totals of first_release to last_release held up by a later release (the newest that has a backtest). Errors are shares; the interval score is in deaths.';

-- National figures for the sarima baseline and the population correction (Faust and others, 2021).

CREATE OR REPLACE MACRO correction_release(wanted_asset, release) AS (
    WITH entries AS (SELECT * FROM ledger WHERE asset = wanted_asset),
    built AS (SELECT coalesce(max(release_date) FILTER (row_count > 0), max(release_date)) AS newest FROM entries),
    choice AS (SELECT coalesce(release::DATE, newest) AS day FROM built)
    SELECT CASE WHEN row_count > 0 THEN day ELSE error(concat(
        'No ', wanted_asset, ' rows for release ', day, '. ', coalesce(absent, 'See the tables releases and ledger')))
    END
    FROM choice LEFT JOIN entries ON release_date = day
);
COMMENT ON MACRO correction_release IS 'The release asked for, or else the newest for which a table has rows. An error, with the reason, if it has none.';

CREATE OR REPLACE MACRO sarima_totals(release := NULL) AS TABLE
    WITH choice AS (SELECT correction_release('sarima_expected_deaths', release) AS day),
    weeks AS (
        SELECT day AS release_date, week_end, sum(expected) AS expected, sqrt(sum(variance)) AS sd,
            sum(national_error) AS calibrated_error
        FROM choice LEFT JOIN sarima_expected_deaths ON release_date = day
        GROUP BY 1, 2
    )
    SELECT * EXCLUDE (sd, calibrated_error),
        expected - 1.2815515655446 * sd AS lower_80, expected + 1.2815515655446 * sd AS upper_80,
        expected - 1.9599639845401 * sd AS lower_95, expected + 1.9599639845401 * sd AS upper_95,
        expected - 1.9599639845401 * calibrated_error AS calibrated_lower_95,
        expected + 1.9599639845401 * calibrated_error AS calibrated_upper_95
    FROM weeks
    ORDER BY week_end;
COMMENT ON MACRO TABLE sarima_totals IS 'The nation''s sarima baseline by week. The paper''s intervals add the groups'' variances, as if the groups were independent, and are too narrow. The calibrated ones hold in backtests.';

CREATE OR REPLACE MACRO correction_cells(wanted_asset, release, completed_by, against) AS TABLE
    WITH choice AS (
        SELECT correction_release(wanted_asset, release) AS day,
            coalesce(completed_by, setting('headline.completion')) AS method,
            coalesce(against, setting('headline.baseline')) AS name
    ),
    both_bases AS (
        SELECT *, 'observed' AS basis, actual - expected AS excess FROM corrected_expected_deaths
        UNION ALL BY NAME
        SELECT * RENAME (assumed_excess AS excess) FROM scenario_expected_deaths
        WHERE wanted_asset = 'scenario_expected_deaths'
    ),
    cells AS (
        SELECT c.* FROM both_bases c, choice WHERE release_date = day AND completion = method AND baseline = name
    ),
    extent AS (SELECT count(*) AS found, min(week_end) FILTER (basis = 'projected') AS projected_from FROM cells),
    guard AS (
        SELECT CASE WHEN found = 0 OR (wanted_asset = 'scenario_expected_deaths' AND projected_from IS NULL)
            THEN error(concat('No ', wanted_asset, ' rows for release ', day, ', completion ', method, ' and baseline ', name))
            ELSE coalesce(projected_from, 'infinity'::DATE)
        END AS observed_before
        FROM extent, choice
    )
    SELECT cells.* FROM cells, guard WHERE basis = 'projected' OR week_end < observed_before
    UNION ALL BY NAME
    -- Gives no row. It makes DuckDB raise the error above even where there are no cells.
    SELECT observed_before AS week_end FROM guard WHERE observed_before IS NULL;
COMMENT ON MACRO TABLE correction_cells IS 'The rows behind population_correction or population_scenario.';

CREATE OR REPLACE MACRO correction_weeks(wanted_asset, release, completed_by, against) AS TABLE
    SELECT *, expected - corrected_expected AS difference,
        CASE WHEN corrected_expected IS NOT NULL THEN sum(expected - corrected_expected) OVER (ORDER BY week_end) END
            AS cumulative_difference
    FROM (
        SELECT release_date, completion, baseline, week_end, basis, min(lag) AS lag,
            sum(population) AS population, whole_sum(corrected_population) AS corrected_population,
            sum(expected) AS expected, whole_sum(corrected_expected) AS corrected_expected,
            whole_sum(actual) AS actual, whole_sum(excess) AS excess,
            whole_sum(migration_shortfall) AS migration_shortfall
        FROM correction_cells(wanted_asset, release, completed_by, against)
        GROUP BY 1, 2, 3, 4, 5
    )
    ORDER BY week_end;
COMMENT ON MACRO TABLE correction_weeks IS 'correction_cells, summed for the nation.';

CREATE OR REPLACE MACRO population_correction(release := NULL, completed_by := NULL, against := NULL) AS TABLE
    FROM correction_weeks('corrected_expected_deaths', release, completed_by, against);
COMMENT ON MACRO TABLE population_correction IS 'The nation''s corrected population and expected deaths by week. difference is what the correction adds to the excess. against names the baseline, such as sarima.';

CREATE OR REPLACE MACRO population_scenario(release := NULL, completed_by := NULL, against := NULL) AS TABLE
    FROM correction_weeks('scenario_expected_deaths', release, completed_by, against);
COMMENT ON MACRO TABLE population_scenario IS 'population_correction, with the scenario''s weeks after the observed ones. basis tells them apart, and a projected week has no actual deaths.';

CREATE OR REPLACE MACRO sarima_excess(release := NULL, completed_by := NULL) AS TABLE
    SELECT release_date, completion, week_end, lag, actual, t.expected, excess,
        CASE WHEN count(excess) OVER so_far = count(*) OVER so_far THEN sum(excess) OVER so_far END AS cumulative_excess,
        cumulative_excess - sum(upper_95 - t.expected) OVER so_far AS cumulative_lower_95,
        cumulative_excess - sum(calibrated_upper_95 - t.expected) OVER so_far AS calibrated_cumulative_lower_95
    FROM population_correction(release, completed_by, 'sarima')
    JOIN sarima_totals(correction_release('corrected_expected_deaths', release)) t USING (release_date, week_end)
    WINDOW so_far AS (ORDER BY week_end)
    ORDER BY week_end;
COMMENT ON MACRO TABLE sarima_excess IS 'Excess deaths against sarima, summed from population_correction.first_week. As in the paper, a lower bound takes every week''s expected deaths at their upper limit, so it errs low.';

CREATE OR REPLACE MACRO arima_population(release := NULL) AS TABLE
    WITH weeks AS (
        SELECT DISTINCT release_date, week_end FROM corrected_expected_deaths
        WHERE release_date = correction_release('corrected_expected_deaths', release)
    ),
    years AS (
        SELECT year, sum(linked_population) AS people FROM population
        WHERE release_date = (SELECT max(release_date) FROM weeks) AND year <= setting('baseline.last_year')::INTEGER
        GROUP BY year ORDER BY year DESC LIMIT setting('sarima.years')::INTEGER
    ),
    fit AS (
        SELECT max(year) AS last_year, arg_max(people, year) AS level,
            (level - arg_min(people, year)) / nullif(last_year - min(year), 0) AS drift
        FROM years
    )
    SELECT release_date, week_end,
        level + drift * (year(week_end) - last_year + (week_end - make_date(year(week_end), 7, 4)) / 365.25) AS population
    FROM weeks, fit ORDER BY week_end;
COMMENT ON MACRO TABLE arima_population IS 'The nation in the middle of each week, by ARIMA(0,1,0) with drift on the last sarima.years Census estimates through baseline.last_year. The paper does not give its orders.';

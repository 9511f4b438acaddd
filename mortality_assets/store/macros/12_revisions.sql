-- How counts and excess changed from release to release. Datasets differ in coverage, so each is followed apart.

CREATE OR REPLACE MACRO week_revisions(week := NULL, release := NULL, of_cause := 'all') AS TABLE
    SELECT *,
        reported - lag(reported) OVER reports AS change,
        reported / nullif(lag(reported) OVER reports, 0) AS growth,
        reported / nullif(last(reported) OVER (reports ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING), 0) AS share_of_latest
    FROM (
        SELECT dataset, cause, week_end, release_date, lag, whole_sum(deaths)::BIGINT AS reported
        FROM reporting_triangle
        WHERE cause = of_cause AND week_end = coalesce(week::DATE, week_end) AND release_date <= coalesce(release::DATE, release_date)
        GROUP BY 1, 2, 3, 4, 5
    )
    WINDOW reports AS (PARTITION BY dataset, week_end ORDER BY release_date)
    ORDER BY dataset, week_end, release_date;
COMMENT ON MACRO TABLE week_revisions IS 'A week''s national count in each release up to one, with its change since the release before. A week is named by its Saturday; without one, every week.';

CREATE OR REPLACE MACRO settling_lags(release := NULL, within := 0.01, of_cause := 'all') AS TABLE
    WITH reports AS (
        SELECT *, arg_max(reported, release_date) OVER weeks AS latest, max(lag) OVER weeks AS latest_lag
        FROM week_revisions(NULL, release, of_cause)
        WHERE reported IS NOT NULL
        WINDOW weeks AS (PARTITION BY dataset, week_end)
    ),
    marked AS (
        SELECT *, max(lag) FILTER (abs(reported - latest) > within * latest) OVER (PARTITION BY dataset, week_end) AS unsettled_lag
        FROM reports
    )
    SELECT dataset, cause, week_end, latest, latest_lag, unsettled_lag,
        min(lag) FILTER (lag > coalesce(unsettled_lag, -1) AND lag < latest_lag) AS settled_lag
    FROM marked
    GROUP BY 1, 2, 3, 4, 5, 6
    ORDER BY dataset, week_end;
COMMENT ON MACRO TABLE settling_lags IS 'For each week, the first lag from which its count has stayed within a share of the latest, and the last lag seen outside it. settled_lag is null until a later release confirms it.';

CREATE OR REPLACE MACRO excess_change(
    from_release := NULL, to_release := NULL, first_week := NULL, last_week := NULL, completed_by := NULL, against := NULL
) AS TABLE
    WITH later AS MATERIALIZED (FROM ae_baseline_cells(to_release, first_week, last_week, completed_by, against)),
    named AS (SELECT max(release_date) AS later_day, max(completion) AS method, max(baseline) AS base FROM later),
    built AS (
        SELECT DISTINCT release_date FROM (
            SELECT release_date, baseline FROM baseline_fits UNION SELECT release_date, 'quasi_poisson' FROM ledger
            WHERE asset = 'quasi_poisson_weeks' AND row_count > 0
        ), named
        WHERE baseline = base AND release_date < later_day
            AND release_date IN (SELECT release_date FROM ledger WHERE asset = 'expected_deaths' AND row_count > 0)
    ),
    choice AS MATERIALIZED (
        SELECT *, CASE WHEN earlier_day IN (FROM built) THEN earlier_day ELSE error(concat(
            'from_release must be a release before ', later_day, ' that has the baseline ', base, '. See the table releases'
        )) END AS day
        FROM (SELECT *, coalesce(from_release::DATE, (SELECT max(release_date) FROM built)) AS earlier_day FROM named)
    ),
    earlier_cells AS MATERIALIZED (FROM store.actual_to_expected_at((SELECT day FROM choice))),
    both_counts AS MATERIALIZED (
        FROM store.completed_deaths_at((SELECT day FROM choice)) UNION ALL FROM store.completed_deaths_at((SELECT later_day FROM choice))
    ),
    earlier AS (
        SELECT a.* FROM earlier_cells a, choice
        WHERE completion = method AND baseline = base
            AND week_end >= coalesce(first_week::DATE, setting('headline.first_week')::DATE)
            AND coalesce(week_end <= last_week::DATE, lag >= setting('headline.min_lag')::INTEGER)
    ),
    counts AS MATERIALIZED (
        SELECT c.*, release_date = day AS is_earlier FROM both_counts c, choice
        WHERE completion = method AND cause = 'all'
    ),
    factors AS (SELECT f.* FROM store.completion_factors_at((SELECT day FROM choice)) f, choice WHERE completion = method AND cause = 'all'),
    sources AS (SELECT count(DISTINCT dataset) = 1 AS same FROM us_places, choice WHERE release_date IN (day, later_day)),
    -- The later counts, completed as the earlier release completed a week of the same lag.
    restated AS (
        SELECT n.week_end, n.sex, n.age_group, CASE
            WHEN o.lag IS NULL AND f.lag IS NULL OR n.lag > setting('completion.max_lag')::INTEGER THEN n.reported
            WHEN f.factor IS NOT NULL THEN n.reported * f.factor
            WHEN o.reported > 0 THEN n.reported * o.completed / o.reported
            ELSE n.reported + o.completed
        END AS actual
        FROM (FROM counts WHERE NOT is_earlier) n
        LEFT JOIN (FROM counts WHERE is_earlier) o ON (o.sex, o.age_group, o.lag) = (n.sex, n.age_group, n.lag)
        LEFT JOIN factors f ON (f.sex, f.age_group, f.lag) = (n.sex, n.age_group, n.lag)
    ),
    -- CASE throughout: DuckDB 1.x clients cannot run a stored if().
    cells AS (
        SELECT a.lag IS NOT NULL AS was_in, b.lag IS NOT NULL AS is_in, was_in AND is_in AS in_both,
            CASE WHEN was_in THEN a.actual - a.expected ELSE 0 END AS old_excess,
            CASE WHEN is_in THEN b.actual - b.expected ELSE 0 END AS new_excess,
            CASE WHEN in_both AND same THEN r.actual - a.actual ELSE 0 END AS by_counts,
            CASE WHEN in_both AND same THEN b.actual - r.actual ELSE 0 END AS by_factors,
            CASE WHEN in_both AND NOT same THEN b.actual - a.actual ELSE 0 END AS by_dataset,
            CASE WHEN in_both THEN a.expected - b.expected ELSE 0 END AS by_baseline
        FROM earlier a FULL JOIN later b USING (week_end, sex, age_group) LEFT JOIN restated r USING (week_end, sex, age_group), sources
    )
    SELECT day AS earlier_release, later_day AS later_release, method AS completion, base AS baseline, parts.*
    FROM choice, (
        SELECT whole_sum(old_excess) AS excess_before, whole_sum(new_excess) AS excess_after,
            whole_sum(new_excess - old_excess) AS change,
            whole_sum(CASE WHEN was_in THEN 0 ELSE new_excess END) AS new_weeks, whole_sum(by_counts) AS revised_counts,
            whole_sum(by_factors) AS changed_factors, whole_sum(by_baseline) AS changed_baseline,
            whole_sum(CASE WHEN is_in THEN 0 ELSE -old_excess END) AS dropped_weeks, whole_sum(by_dataset) AS changed_dataset
        FROM cells
    ) parts;
COMMENT ON MACRO TABLE excess_change IS 'The change in excess between two releases (by default the newest two), in parts that add up to it. revised_counts is what came in beyond the growth that the earlier factors foresaw.';

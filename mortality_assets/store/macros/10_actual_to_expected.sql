-- The tables of Leavitt (2021), for any release, period and age grouping.
-- A parameter's name differs from every column's, because DuckDB would let the column win.

CREATE OR REPLACE MACRO age_start(label) AS
    coalesce(try_cast(regexp_extract(label, '^[0-9]+') AS INTEGER), 0);
COMMENT ON MACRO age_start IS 'The first age of an age group, for sorting.';

CREATE OR REPLACE MACRO age_end(label) AS CASE
    WHEN label LIKE '<%' THEN try_cast(regexp_extract(label, '[0-9]+$') AS INTEGER) - 1
    ELSE coalesce(try_cast(regexp_extract(label, '[0-9]+$') AS INTEGER), 200)
END;
COMMENT ON MACRO age_end IS 'The last age of an age group. 200 for an open one.';

CREATE OR REPLACE MACRO age_band(label, starts) AS CASE
    WHEN len([s FOR s IN starts IF s > age_start(label) AND s <= age_end(label)]) > 0
        THEN error(concat('The ages ', label, ' straddle two bands. An age band must start at the first age of a group'))
    WHEN age_start(label) < list_min(starts) THEN NULL
    WHEN age_start(label) >= list_max(starts) THEN list_max(starts) || '+'
    ELSE coalesce(nullif(list_max([s FOR s IN starts IF s <= age_start(label)]), 0) || '-'
                      || (list_min([s FOR s IN starts IF s > age_start(label)]) - 1),
                  '<' || list_min([s FOR s IN starts IF s > 0]))
END;
COMMENT ON MACRO age_band IS 'The band that holds an age group, given the bands'' first ages. Null below the first, and an error for a group that straddles two.';

CREATE OR REPLACE MACRO whole_sum(x) AS CASE WHEN count(x) = count(*) THEN sum(x) END;
COMMENT ON MACRO whole_sum IS 'A sum that is null if any term is, so that a hidden count is never read as zero.';

CREATE OR REPLACE MACRO setting(wanted_key) AS (SELECT max(value) FROM settings WHERE key = wanted_key);
COMMENT ON MACRO setting IS 'A value of settings.toml, by section.key.';

CREATE OR REPLACE MACRO chosen_period(first_week, last_week, day, oldest, newest, settled) AS TABLE
    SELECT from_week, CASE
        WHEN from_week < oldest - 6 OR to_week > newest + 6 THEN error(concat(
            'Release ', day, ' covers only the weeks ending ', oldest, ' to ', newest))
        WHEN to_week IS NULL OR from_week > to_week THEN error(concat(
            'No week ends from ', from_week, ' to ', to_week, '. Give first_week and last_week'))
        ELSE to_week
    END AS to_week
    FROM (
        SELECT coalesce(first_week::DATE, greatest(setting('headline.first_week')::DATE, oldest)) AS from_week,
            coalesce(last_week::DATE, settled) AS to_week
    );
COMMENT ON MACRO TABLE chosen_period IS 'The weeks asked for, by default from headline.first_week to settled. An error unless the release of day, which has the weeks oldest to newest, covers them.';

CREATE OR REPLACE MACRO ae_cells(release := NULL, first_week := NULL, last_week := NULL, completed_by := NULL) AS TABLE
    WITH choice AS MATERIALIZED (
        SELECT
            coalesce(release::DATE, (SELECT max(release_date) FROM ledger WHERE asset = 'actual_to_expected' AND row_count > 0)) AS day,
            coalesce(completed_by, setting('headline.completion')) AS method
    ),
    cells AS MATERIALIZED (
        FROM store.actual_to_expected_at((SELECT day FROM choice)) WHERE completion = (SELECT method FROM choice)
    ),
    extent AS (
        SELECT min(week_end) AS oldest, max(week_end) AS newest,
            max(week_end) FILTER (lag >= setting('headline.min_lag')::INTEGER) AS settled
        FROM cells
    ),
    found AS (
        SELECT day, newest, settled, coalesce(oldest, error(concat(
            'No actual_to_expected rows for release ', day, ' and completion ', method, '. See the tables releases and ledger'
        ))) AS oldest
        FROM extent, choice
    ),
    period AS (SELECT p.* FROM found f, chosen_period(first_week, last_week, f.day, f.oldest, f.newest, f.settled) p)
    SELECT cells.* FROM cells, period WHERE week_end BETWEEN from_week AND to_week
    UNION ALL BY NAME
    -- Gives no row. It makes DuckDB raise the errors above even where there are no cells.
    SELECT to_week AS week_end FROM period WHERE to_week IS NULL;
COMMENT ON MACRO TABLE ae_cells IS 'The rows of actual_to_expected for one release, period and completion method. The defaults are the newest release and [headline] in settings.toml.';

CREATE OR REPLACE MACRO ae_by_baseline(
    release := NULL, first_week := NULL, last_week := NULL, completed_by := NULL, ages := [0]
) AS TABLE
    SELECT *, actual - expected AS excess, actual / expected AS ae, covid / expected AS ae_covid,
        (actual - covid) / expected AS ae_excluding_covid
    FROM (
        SELECT release_date, completion, baseline, age_band(age_group, ages) AS age_band,
            min(week_end) AS first_week_end, max(week_end) AS last_week_end,
            whole_sum(actual) AS actual, whole_sum(covid) AS covid, whole_sum(expected) AS expected
        FROM ae_cells(release, first_week, last_week, completed_by)
        WHERE age_band(age_group, ages) IS NOT NULL
        GROUP BY 1, 2, 3, 4
    )
    ORDER BY age_start(age_band), baseline NOT LIKE 'average%', try_cast(regexp_extract(baseline, '[0-9]+') AS INTEGER) DESC;
COMMENT ON MACRO TABLE ae_by_baseline IS 'A/E by baseline and age band (Leavitt, Tables 4 and 6). ages lists the bands'' first ages.';

CREATE OR REPLACE MACRO ae_baseline_cells(release, first_week, last_week, completed_by, against) AS TABLE
    WITH cells AS (FROM ae_cells(release, first_week, last_week, completed_by)),
    known AS (SELECT list(DISTINCT baseline ORDER BY baseline) AS names FROM cells),
    wanted AS (SELECT names, coalesce(against, setting('headline.baseline')) AS name FROM known)
    SELECT cells.* FROM cells, wanted
    WHERE CASE WHEN list_contains(names, name) THEN baseline = name
        ELSE error(concat('No baseline ', name, '. There are: ', names::VARCHAR)) END;
COMMENT ON MACRO TABLE ae_baseline_cells IS 'ae_cells for one baseline.';

CREATE OR REPLACE MACRO ae_by_sex_and_age(
    release := NULL, first_week := NULL, last_week := NULL, completed_by := NULL, against := NULL,
    ages := [0, 1, 5, 15, 25, 35, 45, 55, 65, 75, 85]
) AS TABLE
    SELECT *, actual - expected AS excess, actual / expected AS ae, covid / expected AS ae_covid,
        (actual - covid) / expected AS ae_excluding_covid
    FROM (
        SELECT release_date, completion, baseline, sex, age_band(age_group, ages) AS age_band,
            min(week_end) AS first_week_end, max(week_end) AS last_week_end,
            whole_sum(actual) AS actual, whole_sum(covid) AS covid, whole_sum(expected) AS expected
        FROM ae_baseline_cells(release, first_week, last_week, completed_by, against)
        WHERE age_band(age_group, ages) IS NOT NULL
        GROUP BY 1, 2, 3, 4, 5
    )
    ORDER BY sex, age_start(age_band);
COMMENT ON MACRO TABLE ae_by_sex_and_age IS 'A/E by sex and age band, against one baseline (Leavitt, Table 3).';

CREATE OR REPLACE MACRO ae_by_period(
    release := NULL, first_week := NULL, last_week := NULL, completed_by := NULL, against := NULL, ages := [0],
    every := 'week'
) AS TABLE
    SELECT *, actual - expected AS excess, actual / expected AS ae, covid / expected AS ae_covid,
        (actual - covid) / expected AS ae_excluding_covid
    FROM (
        SELECT release_date, completion, baseline, age_band(age_group, ages) AS age_band,
            min(week_end) AS first_week_end, max(week_end) AS last_week_end,
            whole_sum(actual) AS actual, whole_sum(covid) AS covid, whole_sum(expected) AS expected
        FROM ae_baseline_cells(release, first_week, last_week, completed_by, against)
        WHERE age_band(age_group, ages) IS NOT NULL
        GROUP BY 1, 2, 3, 4, date_trunc(every, week_end)
    )
    ORDER BY age_start(age_band), first_week_end;
COMMENT ON MACRO TABLE ae_by_period IS 'A/E through time. every is week, month, quarter or year; a week belongs wholly where it ends, so a year has 52 or 53 weeks. For true calendar spans, use excess().';

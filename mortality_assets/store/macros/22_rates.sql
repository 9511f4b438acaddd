-- Age-standardised rates, and the year to date.

CREATE OR REPLACE MACRO store.days_in_year(_day) AS dayofyear(make_date(year(_day), 12, 31));

CREATE OR REPLACE MACRO store.standardised_rate_of(_place, _since, _until, _every, _standard, _sex, _release, _panel) AS TABLE
    WITH pieces AS MATERIALIZED (
        SELECT *, piece_first + ((piece_last - piece_first) // 2)::INTEGER AS middle
        FROM store.cell_pieces(_place, _since, _until, _every, _release, _panel)
    ),
    weights AS (
        SELECT panel, place, age_group, year, weight, linked_weight, bands, projected
        FROM store.panel_standard_weights_at((SELECT max(release_date) FROM pieces)) WHERE standard = _standard AND sex = _sex
    ),
    periods AS (
        SELECT p.place, name, p.panel, data_as_of, release_date, span_first, span_last, piece_first, piece_last, middle,
            whole_sum(part * deaths) AS deaths, sum(part * reported) AS reported, whole_sum(part * deaths * weight) AS weighted,
            sum(part * deaths * linked_weight) AS linked,
            sum(part * deaths * weight ** 2) AS variance, min(bands) AS bands, bool_or(projected) AS projected
        FROM pieces p LEFT JOIN weights w ON (w.panel, w.place, w.age_group, w.year) = (p.panel, p.place, p.age_group, year(middle))
        WHERE _sex IN ('all', sex)
        GROUP BY ALL
    ),
    rates AS MATERIALIZED (
        SELECT place, min(piece_first) AS first_day, max(piece_last) AS last_day,
            sum((piece_last - piece_first + 1) / store.days_in_year(middle)) AS years,
            sum(weighted) / years AS rate, sum(linked) / years AS linked_rate, sqrt(sum(variance)) / years AS standard_error,
            sum(deaths) AS deaths, sum(reported) AS reported, sum(piece_last - piece_first + 1) / (span_last - span_first + 1) AS coverage,
            min(bands) AS age_bands, bool_or(projected) AS projected_population, _standard AS standard, _sex AS sex,
            name, panel, data_as_of, release_date
        FROM periods WHERE weighted IS NOT NULL
        GROUP BY place, span_first, span_last, name, panel, data_as_of, release_date
    ),
    problem AS (
        SELECT CASE
            WHEN _standard NOT IN ('us2000', 'esp2013', 'who') THEN 'standard must be us2000, esp2013 or who'
            WHEN _sex NOT IN ('all', 'female', 'male') THEN 'sex must be all, female or male'
            WHEN NOT EXISTS (FROM rates) THEN concat('The panel ', (SELECT max(panel) FROM pieces), ' has no rate for those days. ',
                'A rate needs deaths and a population of all ages, in groups that match, and by sex for one sex''s rate')
        END AS message
    )
    FROM rates
    UNION ALL BY NAME
    SELECT error(message)::VARCHAR AS place FROM problem WHERE message IS NOT NULL
    ORDER BY place, first_day;

CREATE OR REPLACE MACRO standardised_rate(
    place := 'USA', since := NULL, until := NULL, every := NULL, standard := 'us2000', sex := 'all', release := NULL, panel := NULL
) AS TABLE
    FROM store.standardised_rate_of(place, since, until, every, standard, sex, release, panel);
COMMENT ON MACRO TABLE standardised_rate IS 'Deaths a year per 100,000 of a standard population (us2000, esp2013 or who), for the spans of excess(). rate is on the population as published, and linked_rate on one census base: compare years by that. Deaths are completed by the nowcast, and standard_error is Poisson''s alone. The default panel is the newest that has ages.';

CREATE OR REPLACE MACRO store.rolling_rate_of(_place, _standard, _sex, _release, _panel) AS TABLE
    SELECT place, min(first_day) OVER twelve AS first_day, m.last_day,
        sum(m.rate * years) OVER twelve / sum(years) OVER twelve AS rate,
        sum(m.linked_rate * years) OVER twelve / sum(years) OVER twelve AS linked_rate,
        sqrt(sum((m.standard_error * years) ** 2) OVER twelve) / sum(years) OVER twelve AS standard_error,
        sum(deaths) OVER twelve AS deaths, sum(reported) OVER twelve AS reported, age_bands,
        bool_or(projected_population) OVER twelve AS projected_population, standard, sex, name, panel, data_as_of, release_date
    FROM store.standardised_rate_of(_place, DATE '1900-01-01', DATE '2200-12-31', 'month', _standard, _sex, _release, _panel) m
    -- A month that lacks a week is taken to be like its other days, unless it is the month in progress.
    WHERE coverage >= 2 / 3 AND (m.last_day = last_day(m.last_day) OR m.last_day < data_as_of - 60)
    WINDOW twelve AS (PARTITION BY place ORDER BY year(m.last_day) * 12 + month(m.last_day) RANGE 11 PRECEDING)
    QUALIFY count(*) OVER twelve = 12
    ORDER BY place, m.last_day;

CREATE OR REPLACE MACRO rolling_rate(place := 'USA', standard := 'us2000', sex := 'all', release := NULL, panel := NULL) AS TABLE
    FROM store.rolling_rate_of(place, standard, sex, release, panel);
COMMENT ON MACRO TABLE rolling_rate IS 'standardised_rate() over the 12 months that end with each month, which is free of the season.';

CREATE OR REPLACE MACRO store.year_to_date_of(_place, _until, _standard, _release, _panel) AS TABLE
    WITH places AS MATERIALIZED (FROM store.chosen_days(_release, _panel, _place, NULL, _until)),
    periods AS MATERIALIZED (
        SELECT place, period_end, days, age_group, deaths, reported
        FROM store.cell_deaths((SELECT max(release_date) FROM places), (SELECT max(panel) FROM places),
            (SELECT CASE WHEN count(*) = 1 THEN max(place) END FROM places))
        QUALIFY count(deaths) OVER (PARTITION BY place, period_end) = count(*) OVER (PARTITION BY place, period_end)
    ),
    -- Every year is cut at the newest day whose deaths can be estimated.
    ends AS (
        SELECT place, least(to_day, max(period_end)) AS end_day FROM periods JOIN places USING (place)
        WHERE period_end - days < to_day AND year(period_end) >= year(to_day) - 1 GROUP BY place, to_day
    ),
    years AS MATERIALIZED (
        SELECT place, year, make_date(year, 1, 1) AS from_day, (end_day - to_years(year(end_day)::INTEGER - year))::DATE AS to_day, end_day
        FROM (
            SELECT *, unnest(list_distinct([year(end_day), year(end_day) - 1, setting('baseline.last_year')::INTEGER]))::INTEGER AS year
            FROM ends
        )
        WHERE year <= year(end_day)
    ),
    weights AS (
        SELECT place, age_group, year, linked_weight AS weight FROM store.panel_standard_weights_at((SELECT max(release_date) FROM places))
        WHERE panel = (SELECT max(panel) FROM places) AND standard = _standard AND sex = 'all'
    ),
    pieces AS (
        SELECT y.place, y.year, least(to_day, period_end) - greatest(from_day, period_end - days + 1) + 1 AS inside,
            inside / days * sum(deaths) AS deaths, inside / days * whole_sum(reported) AS reported,
            inside / days * whole_sum(deaths * weight) AS weighted
        FROM years y JOIN periods p ON p.place = y.place AND period_end >= from_day AND period_end - days < to_day
        LEFT JOIN weights w ON (w.place, w.age_group, w.year) = (y.place, p.age_group, y.year)
        GROUP BY y.place, y.year, from_day, to_day, period_end, days
    ),
    sums AS (
        SELECT y.*, sum(deaths) AS deaths, whole_sum(reported) AS reported, coalesce(sum(inside), 0) / (to_day - from_day + 1) AS coverage,
            sum(deaths) / sum(inside) AS daily, whole_sum(weighted) / sum(inside) * 365.25 AS linked_rate
        FROM years y LEFT JOIN pieces USING (place, year) GROUP BY y.place, y.year, from_day, to_day, end_day
    )
    -- Deaths a day are compared, so that a leap day counts for nothing. A year that lacks a tenth of its days is not.
    SELECT place, s.year, s.from_day AS first_day, s.to_day AS last_day, s.deaths,
        CASE WHEN least(s.coverage, newest.coverage) >= 0.9 AND s.year < newest.year THEN newest.daily / nullif(s.daily, 0) - 1 END AS change,
        s.linked_rate, CASE WHEN change IS NOT NULL THEN newest.linked_rate / s.linked_rate - 1 END AS rate_change,
        s.reported, s.coverage, name, panel, data_as_of, release_date
    FROM sums s JOIN (FROM sums WHERE year = year(end_day)) newest USING (place) JOIN places USING (place)
    UNION ALL BY NAME
    SELECT error(CASE WHEN _standard NOT IN ('us2000', 'esp2013', 'who') THEN 'standard must be us2000, esp2013 or who'
        ELSE store.no_days_message(min(first_day), max(last_day)) END)::VARCHAR AS place
    FROM places HAVING NOT EXISTS (FROM years) OR _standard NOT IN ('us2000', 'esp2013', 'who')
    ORDER BY place, year DESC;

CREATE OR REPLACE MACRO year_to_date(place := 'USA', until := NULL, standard := 'us2000', release := NULL, panel := NULL) AS TABLE
    FROM store.year_to_date_of(place, until, standard, release, panel);
COMMENT ON MACRO TABLE year_to_date IS 'Deaths since 1 January, and on the same days of last year and of baseline.last_year. change is this year''s deaths a day over that row''s, less 1. Where the panel has ages and a population, linked_rate and rate_change are age-standardised, on one census base.';

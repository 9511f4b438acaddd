-- excess(), for every panel. Its parameters are named as its columns are, so it hands them on under other names.

CREATE OR REPLACE MACRO store.chosen_release(_release) AS TABLE
    SELECT coalesce(max(release_date), error(concat('There is no release of ', _release, '. See the table releases'))) AS day
    FROM releases WHERE release_date = coalesce(_release::DATE, release_date)
        AND (_release IS NOT NULL OR release_date IN (SELECT release_date FROM ledger WHERE asset LIKE '%_nowcast' AND absent IS NULL));

CREATE OR REPLACE MACRO store.chosen_places(_day, _panel, _place) AS TABLE
    WITH known AS MATERIALIZED (FROM store.panel_places_at(_day) WHERE panel = coalesce(_panel, panel)),
    scored AS (
        SELECT *, CASE
            WHEN _place IS NULL OR place = _place THEN 1
            WHEN lower(_place) IN (lower(place), lower(name)) THEN 2
            -- A dataset of one place needs no place to be named.
            WHEN _place = 'USA' AND (SELECT count(*) FROM known) = 1 AND dataset = panel THEN 3
        END AS fit
        FROM known
    ),
    matches AS MATERIALIZED (FROM scored WHERE fit = (SELECT min(fit) FROM scored)),
    newest AS (SELECT panel FROM matches ORDER BY last_day DESC, data_as_of DESC, panel <> 'us', panel LIMIT 1),
    problem AS (
        SELECT CASE
            WHEN NOT EXISTS (FROM known) THEN concat('Release ', _day, ' has no ', coalesce('panel ' || _panel, 'deaths'),
                '. See the table panel_places')
            WHEN NOT EXISTS (FROM matches) THEN concat('No place ', _place, '. The nearest is ',
                (SELECT arg_max(name, jaro_winkler_similarity(lower(name), lower(_place))) FROM known),
                '. The table panel_places lists them, and place := NULL gives them all')
            WHEN _place IS NOT NULL AND (SELECT count(DISTINCT place) FROM matches) > 1 THEN concat(_place, ' may be ',
                (SELECT string_agg(place || ' in the panel ' || panel, ' or ' ORDER BY place, panel) FROM matches),
                '. Give its id or its panel')
        END AS message
    )
    FROM matches WHERE panel IN (FROM newest)
    UNION ALL BY NAME
    SELECT error(message)::VARCHAR AS place FROM problem WHERE message IS NOT NULL;

CREATE OR REPLACE MACRO store.excess_of(_place, _since, _until, _every, _against, _completed_by, _release, _panel) AS TABLE
    WITH choice AS MATERIALIZED (FROM store.chosen_release(_release)),
    places AS MATERIALIZED (
        SELECT *, coalesce(_until::DATE, last_day) AS to_day,
            coalesce(_since::DATE, greatest(first_day, CASE
                WHEN day(first_day) = 1 AND last_day = last_day(last_day) AND (last_day - first_day + 1) % 7 <> 0
                THEN (to_day + 1 - INTERVAL 1 YEAR)::DATE ELSE to_day - 363 END)) AS from_day
        FROM store.chosen_places((SELECT day FROM choice), _panel, _place)
    ),
    wanted AS MATERIALIZED (
        SELECT max(panel) AS only_panel, CASE WHEN count(*) = 1 THEN max(place) END AS only_place,
            coalesce(_against, 'trend_5y') AS base, coalesce(_completed_by, 'nowcast') AS method
        FROM places
    ),
    actual AS MATERIALIZED (
        SELECT e.* FROM store.period_estimates((SELECT day FROM choice), (SELECT only_panel FROM wanted), (SELECT only_place FROM wanted)) e
        WHERE completion = (SELECT method FROM wanted)
    ),
    expected AS MATERIALIZED (
        SELECT place, period_end, whole_sum(expected) AS expected
        FROM (
            FROM store.panel_lines_at((SELECT day FROM choice))
            UNION ALL BY NAME FROM store.panel_forecasts_at((SELECT day FROM choice))
        ) b SEMI JOIN places USING (panel, place)
        WHERE baseline = (SELECT base FROM wanted)
        GROUP BY 1, 2
    ),
    periods AS (
        SELECT a.*, x.expected, from_day, to_day, a.period_end - a.days + 1 AS period_start
        FROM actual a JOIN places USING (place) LEFT JOIN expected x USING (place, period_end)
        WHERE a.period_end >= from_day AND a.period_end - a.days < to_day
    ),
    -- No period is longer than a month, so it touches at most two spans.
    pieces AS (
        SELECT *, greatest(span_first, period_start) AS piece_first, least(span_last, period_end) AS piece_last,
            (piece_last - piece_first + 1) / days AS weight
        FROM (
            SELECT *, greatest(from_day, span) AS span_first, least(to_day, CASE coalesce(_every::VARCHAR, 'all')
                WHEN 'all' THEN to_day WHEN 'week' THEN period_end
                ELSE (span + ('1 ' || _every)::INTERVAL)::DATE - 1 END) AS span_last
            FROM (
                SELECT *, unnest(CASE
                    WHEN _every IS NULL THEN [from_day]
                    WHEN _every = 'week' AND days <= 7 THEN [period_start]
                    WHEN _every = 'week' THEN error(concat(place, ' is counted by month, so every cannot be week'))
                    WHEN _every IN ('month', 'quarter', 'year')
                        THEN list_distinct([date_trunc(_every::VARCHAR, period_start)::DATE, date_trunc(_every::VARCHAR, period_end)::DATE])
                    ELSE error('every must be week, month, quarter or year')
                END) AS span
                FROM periods
            )
        )
        WHERE piece_first <= piece_last AND estimate IS NOT NULL
    ),
    compared AS (
        -- Only days with both figures are compared. A span with no expected deaths at all still shows its actual ones.
        FROM pieces QUALIFY expected IS NOT NULL OR count(expected) OVER (PARTITION BY place, span) = 0
    ),
    spans AS (
        SELECT place, min(piece_first) AS first_day, max(piece_last) AS last_day,
            sum(piece_last - piece_first + 1) / (max(span_last) - min(span_first) + 1) AS coverage,
            whole_sum(weight * reported) AS reported, sum(weight * estimate) AS actual, sum(weight * expected) AS expected,
            -- The periods' margins would add up if their errors were one. They shrink as far as the errors cancel.
            coalesce(sqrt(sum(weight * error_1) ** 2 + sum(weight * error_2) ** 2 + sum(weight * error_3) ** 2 + sum((weight * own_error) ** 2))
                / nullif(sum(weight * sqrt(error_1 ** 2 + error_2 ** 2 + error_3 ** 2 + own_error ** 2)), 0), 1) AS shrink,
            shrink * sum(weight * (estimate - lower_95)) AS below, shrink * sum(weight * (upper_95 - estimate)) AS above
        FROM compared GROUP BY place, span
    ),
    problem AS (
        SELECT CASE
            WHEN _since::DATE > _until::DATE THEN concat('since, ', _since, ', is after until, ', _until)
            WHEN NOT EXISTS (FROM actual) THEN concat('The panel ', only_panel, ' has no completion ', method, ' for this place. Try nowcast')
            WHEN NOT EXISTS (FROM expected) THEN concat('The panel ', only_panel, ' has no baseline ', base, ' for this place. See mortality status')
            WHEN NOT EXISTS (FROM spans) THEN concat('There are no deaths for those days. The data runs from ',
                (SELECT min(first_day) FROM places), ' to ', (SELECT max(last_day) FROM places))
        END AS message
        FROM wanted
    )
    SELECT place, s.first_day, s.last_day, actual, expected, actual - expected AS excess,
        actual - expected - below AS excess_lower_95, actual - expected + above AS excess_upper_95,
        actual / nullif(expected, 0) AS ae, reported, coverage, name, panel, base AS baseline, method AS completion,
        data_as_of, release_date
    FROM spans s JOIN places USING (place), wanted
    UNION ALL BY NAME
    SELECT error(message)::VARCHAR AS place FROM problem WHERE message IS NOT NULL
    ORDER BY place, first_day;

CREATE OR REPLACE MACRO excess(
    place := 'USA', since := NULL, until := NULL, every := NULL, against := NULL, completed_by := NULL, release := NULL,
    panel := NULL
) AS TABLE
    FROM store.excess_of(place, since, until, every, against, completed_by, release, panel);
COMMENT ON MACRO TABLE excess IS 'Actual, expected and excess deaths of any place and span of days. every is week, month, quarter or year: true calendar spans, with a period that straddles an edge split by days. coverage is the share of the span''s days that have data.';

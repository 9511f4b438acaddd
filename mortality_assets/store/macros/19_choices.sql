-- Which release, places and days a question is about. Parameters begin with _, because a column would hide them.

CREATE OR REPLACE MACRO store.chosen_release(_release) AS TABLE
    SELECT coalesce(max(release_date), error(concat('There is no release of ', _release, '. See the table releases'))) AS day
    FROM releases WHERE release_date = coalesce(_release::DATE, release_date)
        AND (_release IS NOT NULL OR release_date IN (SELECT release_date FROM ledger WHERE asset LIKE '%_nowcast' AND absent IS NULL));

CREATE OR REPLACE MACRO store.chosen_places(_day, _panel, _place, _by_age := false) AS TABLE
    WITH with_ages AS (SELECT DISTINCT panel, place FROM store.panel_counts_at(_day) WHERE _by_age AND age_group <> 'all'),
    known AS MATERIALIZED (
        FROM store.panel_places_at(_day)
        WHERE panel = coalesce(_panel, panel) AND (NOT _by_age OR (panel, place) IN (SELECT (panel, place) FROM with_ages))
    ),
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
                CASE WHEN _by_age THEN ' by age' END, '. See the table panel_places')
            WHEN NOT EXISTS (FROM matches) THEN concat('No place ', _place, CASE WHEN _by_age THEN ' with deaths by age' END, '. The nearest is ',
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

CREATE OR REPLACE MACRO store.chosen_days(_release, _panel, _place, _since, _until, _by_age := false) AS TABLE
    WITH choice AS MATERIALIZED (FROM store.chosen_release(_release)),
    calendars AS (SELECT panel, place, max(days) > 7 AS monthly FROM store.panel_periods_at((SELECT day FROM choice)) GROUP BY 1, 2)
    SELECT p.*, coalesce(_since::DATE, greatest(first_day, CASE
            WHEN monthly THEN (to_day + 1 - INTERVAL 1 YEAR)::DATE ELSE to_day - 363 END)) AS from_day
    FROM (
        SELECT *, coalesce(_until::DATE, last_day) AS to_day
        FROM store.chosen_places((SELECT day FROM choice), _panel, _place, _by_age := _by_age)
    ) p LEFT JOIN calendars USING (panel, place)
    UNION ALL BY NAME
    SELECT error(concat('since, ', _since, ', is after until, ', _until))::VARCHAR AS place FROM choice WHERE _since::DATE > _until::DATE;

-- DuckDB refuses an unknown date part even in a branch that it does not take.
CREATE OR REPLACE MACRO store.date_part_of(_every) AS CASE WHEN _every IN ('month', 'quarter', 'year') THEN _every::VARCHAR ELSE 'day' END;

-- The spans that a period touches, each with its first and last day. No period is longer than a month, so there are two at most.
CREATE OR REPLACE MACRO store.spans(_start, _end, _from_day, _to_day, _every) AS CASE
    WHEN _every IS NULL THEN [{'span_first': _from_day, 'span_last': _to_day}]
    WHEN _every = 'period' OR _every = 'week' AND _end - _start < 7 OR _every = '4 weeks' AND _end - _start >= 7
        THEN [{'span_first': greatest(_start, _from_day), 'span_last': least(_end, _to_day)}]
    -- Counted back from each place's last day. A month stays whole.
    WHEN _every = '4 weeks' THEN [
        {'span_first': greatest(_to_day - 28 * back - 27, _from_day), 'span_last': _to_day - 28 * back}
        FOR back IN list_distinct([((_to_day - _start) // 28)::INTEGER, ((_to_day - least(_end, _to_day)) // 28)::INTEGER])
    ]
    WHEN _every = 'week' THEN error('These deaths are counted by month, so every cannot be week')
    WHEN _every IN ('month', 'quarter', 'year') THEN [
        {'span_first': greatest(edge, _from_day), 'span_last': least((edge + ('1 ' || store.date_part_of(_every))::INTERVAL)::DATE - 1, _to_day)}
        FOR edge IN list_distinct([date_trunc(store.date_part_of(_every), _start)::DATE, date_trunc(store.date_part_of(_every), _end)::DATE])
    ]
    ELSE error('every must be week, month, quarter or year, or else period or 4 weeks')
END;

CREATE OR REPLACE MACRO store.no_days_message(_oldest, _newest) AS
    concat('There are no deaths for those days. The data runs from ', _oldest, ' to ', _newest);

-- Deaths and excess by sex and age.

-- Each cell's deaths, completed by the nowcast. Imported history stands in for the days before the panel's own.
CREATE OR REPLACE MACRO store.cell_deaths(_day, _panel, _place) AS TABLE
    WITH starts AS (SELECT panel, place, first_day FROM store.panel_places_at(_day) WHERE panel = _panel AND place = coalesce(_place, place)),
    open AS (SELECT panel, place, period_end, estimate FROM store.panel_nowcast_at(_day) WHERE cause = 'all')
    SELECT c.place, c.sex, c.age_group, c.period_end, c.days, c.deaths AS reported,
        CASE WHEN open.place IS NULL THEN c.deaths WHEN c.sex = 'all' AND c.age_group = 'all' THEN open.estimate ELSE n.estimate END AS deaths
    FROM (FROM store.panel_counts_at(_day) SEMI JOIN starts USING (panel, place) WHERE cause = 'all') c
    LEFT JOIN open USING (panel, place, period_end)
    LEFT JOIN (FROM store.panel_nowcast_cells_at(_day) WHERE cause = 'all') n USING (panel, place, sex, age_group, period_end)
    UNION ALL
    SELECT place, sex, age_group, kept_end, kept_days, deaths * kept_days / days, deaths * kept_days / days
    FROM (
        SELECT *, least(period_end, first_day - 1) AS kept_end, (days - (period_end - kept_end))::INTEGER AS kept_days
        FROM store.panel_history_at(_day) JOIN starts USING (panel, place)
    )
    WHERE kept_days > 0;

-- The part of each cell's period that lies in each span.
CREATE OR REPLACE MACRO store.cell_pieces(_place, _since, _until, _every, _release, _panel) AS TABLE
    WITH places AS MATERIALIZED (FROM store.chosen_days(_release, _panel, _place, _since, _until, _by_age := true)),
    cells AS MATERIALIZED (
        FROM store.cell_deaths((SELECT max(release_date) FROM places), (SELECT max(panel) FROM places),
            (SELECT CASE WHEN count(*) = 1 THEN max(place) END FROM places))
    ),
    pieces AS MATERIALIZED (
        SELECT *, greatest(span_first, period_end - days + 1) AS piece_first, least(span_last, period_end) AS piece_last,
            (piece_last - piece_first + 1) / days AS part
        FROM (
            SELECT c.*, name, panel, data_as_of, release_date,
                unnest(store.spans(period_end - days + 1, period_end, from_day, to_day, _every), recursive := true)
            FROM cells c JOIN places USING (place) WHERE period_end >= from_day AND period_end - days < to_day
        )
        WHERE piece_first <= piece_last
    )
    FROM pieces
    UNION ALL BY NAME
    SELECT error(store.no_days_message(min(period_end - days + 1), max(period_end)))::VARCHAR AS place
    FROM cells HAVING NOT EXISTS (FROM pieces);

CREATE OR REPLACE MACRO store.excess_by_age_of(_place, _since, _until, _every, _against, _release, _panel) AS TABLE
    WITH pieces AS MATERIALIZED (FROM store.cell_pieces(_place, _since, _until, _every, _release, _panel)),
    expected AS (
        SELECT place, sex, age_group, period_end, expected
        FROM store.baseline_cells((SELECT max(release_date) FROM pieces), (SELECT max(panel) FROM pieces), NULL)
        WHERE baseline = coalesce(_against, 'recent')
    ),
    sums AS MATERIALIZED (
        SELECT place, sex, age_group, min(piece_first) AS first_day, max(piece_last) AS last_day,
            sum(part * deaths) AS actual, sum(part * expected) AS expected,
            sum(piece_last - piece_first + 1) / (span_last - span_first + 1) AS coverage,
            name, panel, coalesce(_against, 'recent') AS baseline, data_as_of, release_date
        FROM pieces JOIN expected USING (place, sex, age_group, period_end)
        WHERE deaths IS NOT NULL AND expected IS NOT NULL
        GROUP BY place, sex, age_group, span_first, span_last, name, panel, data_as_of, release_date
    )
    FROM (
        SELECT place, sex, age_group, first_day, last_day, actual, expected, actual - expected AS excess,
            actual / nullif(expected, 0) AS ae, coverage, name, panel, baseline, data_as_of, release_date
        FROM sums
        UNION ALL BY NAME
        SELECT error(concat('The baseline ', coalesce(_against, 'recent'), ' has no expected deaths by age for those days. See the note of excess()'))::VARCHAR AS place
        WHERE NOT EXISTS (FROM sums)
    )
    ORDER BY place, first_day, sex, age_start(age_group);

CREATE OR REPLACE MACRO excess_by_age(
    place := 'USA', since := NULL, until := NULL, every := NULL, against := NULL, release := NULL, panel := NULL
) AS TABLE
    FROM store.excess_by_age_of(place, since, until, every, against, release, panel);
COMMENT ON MACRO TABLE excess_by_age IS 'excess() for each sex and age group, completed by the nowcast and without intervals. The default panel is the newest that has ages.';

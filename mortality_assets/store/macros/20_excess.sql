-- excess(), for every panel. Its parameters are named as its columns are, so it hands them on under other names.

-- The part of each period that lies in each span, with its weight, its deaths and its errors.
CREATE OR REPLACE MACRO store.excess_pieces(_place, _since, _until, _every, _against, _completed_by, _release, _panel) AS TABLE
    WITH places AS MATERIALIZED (FROM store.chosen_days(_release, _panel, _place, _since, _until)),
    wanted AS MATERIALIZED (
        SELECT max(release_date) AS day, max(panel) AS only_panel, CASE WHEN count(*) = 1 THEN max(place) END AS only_place,
            coalesce(_against, 'recent') AS base, coalesce(_completed_by, 'nowcast') AS method,
            min(first_day) AS oldest, max(last_day) AS newest
        FROM places
    ),
    estimates AS MATERIALIZED (
        FROM store.period_estimates((SELECT day FROM wanted), (SELECT only_panel FROM wanted), (SELECT only_place FROM wanted))
    ),
    -- Only the nowcast knows how uncertain late reports are. Another method is as uncertain, and off by its gap besides.
    actual AS MATERIALIZED (
        SELECT a.place, a.period_end, a.days, a.reported, a.estimate, a.reason, a.estimate - n.estimate AS late_gap,
            n.estimate - n.lower_95 AS below, n.upper_95 - n.estimate AS above, n.error_1, n.error_2, n.error_3, n.own_error
        FROM (FROM estimates WHERE completion = (SELECT method FROM wanted)) a
        JOIN (FROM estimates WHERE completion = 'nowcast') n USING (place, period_end)
    ),
    expected AS MATERIALIZED (
        FROM store.baseline_totals(
            (SELECT day FROM wanted), (SELECT only_panel FROM wanted), (SELECT only_place FROM wanted), coalesce(_against, 'recent')
        )
    ),
    pieces AS MATERIALIZED (
        SELECT *, greatest(span_first, period_end - days + 1) AS piece_first, least(span_last, period_end) AS piece_last,
            (piece_last - piece_first + 1) / days AS weight
        FROM (
            SELECT a.*, name, panel, dataset, data_as_of, release_date,
                unnest(store.spans(period_end - days + 1, period_end, from_day, to_day, _every), recursive := true)
            FROM actual a JOIN places USING (place) WHERE period_end >= from_day AND period_end - days < to_day
        ) LEFT JOIN expected USING (place, period_end)
        WHERE piece_first <= piece_last
    ),
    problem AS (
        SELECT CASE
            WHEN NOT EXISTS (FROM actual) THEN concat('The panel ', only_panel, ' has no completion ', method, ' for this place. Try nowcast')
            WHEN NOT EXISTS (FROM expected) THEN store.no_baseline_message(
                (SELECT day FROM wanted), (SELECT only_panel FROM wanted), (SELECT only_place FROM wanted), coalesce(_against, 'recent'))
            WHEN NOT EXISTS (FROM pieces) THEN store.no_days_message(oldest, newest)
        END AS message
        FROM wanted
    )
    SELECT pieces.*, base AS baseline, method AS completion FROM pieces, wanted
    UNION ALL BY NAME
    SELECT error(message)::VARCHAR AS place FROM problem WHERE message IS NOT NULL;

-- Adds up the pieces of each place and span. _pieces names their table, so that the report can bring many at once.
CREATE OR REPLACE MACRO store.excess_sums(_pieces, _since) AS TABLE
    WITH pieces AS NOT MATERIALIZED (FROM query_table(_pieces)),
    spans AS (
        SELECT place, span_first, span_last, name, panel, dataset, baseline, completion, data_as_of, release_date,
            min(piece_first) AS oldest, max(piece_last) AS newest,
            string_agg(DISTINCT note, '. ' ORDER BY note) AS of_baseline,
            string_agg(DISTINCT late_note, '. ' ORDER BY late_note) AS of_deaths
        FROM (
            SELECT *, CASE
                WHEN estimate IS NULL THEN concat('Left out: ', coalesce(reason, 'a count is hidden or missing'))
                WHEN below IS NULL THEN 'No interval: the nowcast cannot size the late reports'
            END AS late_note
            FROM pieces
        )
        GROUP BY ALL
    ),
    -- Only days with both figures are compared. Days that were asked for by name, and mostly lack a baseline, get no
    -- excess at all, because that of the rest would answer another question. They still show their actual deaths.
    compared AS (
        SELECT *, sum(weight * season_error) OVER (PARTITION BY place, span_first, season) AS of_season
        FROM pieces WHERE estimate IS NOT NULL
        WINDOW span AS (PARTITION BY place, span_first)
        QUALIFY expected IS NOT NULL OR coalesce(sum(weight) FILTER (expected IS NOT NULL) OVER span, 0)
            <= sum(weight) OVER span * CASE WHEN _since IS NULL THEN 0.05 ELSE 0.5 END
    ),
    sums AS (
        SELECT place, span_first, min(piece_first) AS first_day, max(piece_last) AS last_day,
            sum(piece_last - piece_first + 1) AS days_compared,
            whole_sum(weight * reported) AS reported, sum(weight * estimate) AS actual, whole_sum(weight * expected) AS expected,
            CASE WHEN count(*) = 1 AND max(weight) = 1 THEN max(threshold) END AS threshold,
            -- The periods' margins would add up if their errors were one. They shrink as far as the errors cancel.
            coalesce(sqrt(sum(weight * error_1) ** 2 + sum(weight * error_2) ** 2 + sum(weight * error_3) ** 2 + sum((weight * own_error) ** 2))
                / nullif(sum(weight * sqrt(error_1 ** 2 + error_2 ** 2 + error_3 ** 2 + own_error ** 2)), 0), 1) AS shrink,
            sqrt((shrink * whole_sum(weight * below)) ** 2 + (1.959964 * sum(weight * late_gap)) ** 2) AS late_below,
            sqrt((shrink * whole_sum(weight * above)) ** 2 + (1.959964 * sum(weight * late_gap)) ** 2) AS late_above,
            store.level_variance(weight * level_error, last_year) + whole_sum(weight * gap) ** 2
                + coalesce(sum(weight * season_error * of_season), 0) AS of_level,
            store.wave_variance(weight * wave_error, period_end) + whole_sum((weight * noise_error) ** 2) AS of_variation
        FROM compared GROUP BY 1, 2
    ),
    results AS (
        SELECT *, actual - expected AS excess, ((late_below + late_above) / 2 / 1.959964) ** 2 AS of_late,
            1.959964 * sqrt(of_level + of_variation) AS margin, nullif(of_late + of_level + of_variation, 0) AS variance,
            excess - sqrt(late_below ** 2 + margin ** 2) AS excess_lower_95,
            excess + sqrt(late_above ** 2 + margin ** 2) AS excess_upper_95
        FROM spans LEFT JOIN sums USING (place, span_first)
    )
    SELECT place, coalesce(first_day, oldest) AS first_day, coalesce(last_day, newest) AS last_day,
        actual, expected, excess, excess_lower_95, excess_upper_95, actual / nullif(expected, 0) AS ae,
        CASE WHEN excess_lower_95 > 0 THEN 'above' WHEN excess_upper_95 < 0 THEN 'below' WHEN excess_lower_95 <= 0 THEN 'ordinary' END AS verdict,
        coalesce(days_compared, 0) / (span_last - span_first + 1) AS coverage, reported,
        actual - late_below AS actual_lower_95, actual + late_above AS actual_upper_95,
        CASE WHEN margin > expected THEN 0 ELSE expected - margin END AS expected_lower_95, expected + margin AS expected_upper_95,
        sqrt(variance) AS standard_error, of_late / variance AS late_reports_share, of_level / variance AS baseline_share,
        of_variation / variance AS variation_share, threshold, name, panel, baseline, completion, data_as_of, release_date,
        nullif(concat_ws('. ', coalesce(of_baseline, CASE WHEN expected IS NULL AND actual IS NOT NULL
            THEN 'No baseline: see mortality status' END), of_deaths), '') AS note, credit
    FROM results LEFT JOIN store.credits((SELECT max(release_date) FROM pieces)) USING (dataset)
    ORDER BY place, first_day;

CREATE OR REPLACE MACRO store.excess_of(_place, _since, _until, _every, _against, _completed_by, _release, _panel) AS TABLE
    WITH asked_pieces AS MATERIALIZED (FROM store.excess_pieces(_place, _since, _until, _every, _against, _completed_by, _release, _panel))
    FROM store.excess_sums('asked_pieces', _since);

CREATE OR REPLACE MACRO excess(
    place := 'USA', since := NULL, until := NULL, every := NULL, against := NULL, completed_by := NULL, release := NULL,
    panel := NULL
) AS TABLE
    FROM store.excess_of(place, since, until, every, against, completed_by, release, panel);
COMMENT ON MACRO TABLE excess IS 'Actual, expected and excess deaths of any place and span of days, by default against recent. every is week, month, quarter or year: true calendar spans, with a period that straddles an edge split by days. It may also be period, for each place''s own weeks or months, or 4 weeks, counted back from until. The interval holds late reports, the baseline''s error and ordinary variation, and the three shares say how much of its variance each one is. coverage is the share of the span''s days that are compared, and note says why others are not.';

CREATE OR REPLACE MACRO store.weeks_above_threshold_of(_place, _since, _until, _completed_by, _release, _panel) AS TABLE
    WITH weeks AS MATERIALIZED (FROM store.excess_of(_place, _since, _until, 'week', 'farrington', _completed_by, _release, _panel)),
    above AS (FROM weeks WHERE actual > threshold),
    counted AS (
        FROM store.panel_counts_at((SELECT max(release_date) FROM weeks))
        WHERE cause = 'all' AND panel = (SELECT max(panel) FROM weeks)
    ),
    -- As in CDC's settings, fewer than 5 deaths in four weeks sound no alarm.
    few AS (
        SELECT a.place, a.last_day FROM (FROM above WHERE actual < 5) a
        LEFT JOIN counted c ON c.place = a.place AND c.period_end BETWEEN a.last_day - 21 AND a.last_day - 1
        GROUP BY 1, 2 HAVING max(actual) + coalesce(sum(deaths), 0) < 5
    )
    SELECT place, last_day AS week_end, actual, expected, threshold, actual - threshold AS above_threshold, excess,
        actual_lower_95 > threshold AS beyond_late_reports, name, panel, completion, data_as_of, release_date, note
    FROM above ANTI JOIN few USING (place, last_day)
    UNION ALL BY NAME
    SELECT error(concat('None of those weeks has a threshold. ', max(note)))::VARCHAR AS place FROM weeks HAVING count(threshold) = 0
    ORDER BY place, week_end;

CREATE OR REPLACE MACRO weeks_above_threshold(
    place := 'USA', since := NULL, until := NULL, completed_by := NULL, release := NULL, panel := NULL
) AS TABLE
    FROM store.weeks_above_threshold_of(place, since, until, completed_by, release, panel);
COMMENT ON MACRO TABLE weeks_above_threshold IS 'The weeks whose deaths exceed Farrington''s threshold, with the arguments of excess(). Up to one ordinary week in 20 does so by chance. beyond_late_reports says whether the nowcast''s lower bound exceeds it too.';

CREATE OR REPLACE MACRO store.forecast_scores_of(_place, _release, _panel) AS TABLE
    WITH places AS MATERIALIZED (FROM store.chosen_days(_release, _panel, _place, NULL, NULL))
    SELECT release_date, panel, baseline, year - fitted_through AS years_ahead, count(*) AS years_scored,
        avg(abs(error)) AS absolute_error, avg(error) AS bias, avg(within_95::INTEGER) AS years_within_95,
        avg(quarters_within_95) AS quarters_within_95, avg(periods_within_95) AS months_within_95
    FROM store.panel_forecast_backtest_at((SELECT max(release_date) FROM places)) SEMI JOIN places USING (panel, place)
    WHERE days > 330
    GROUP BY 1, 2, 3, 4
    ORDER BY baseline, years_ahead;

CREATE OR REPLACE MACRO forecast_scores(place := NULL, release := NULL, panel := NULL) AS TABLE
    FROM store.forecast_scores_of(place, release, panel);
COMMENT ON MACRO TABLE forecast_scores IS 'How recent, counterfactual and karlinsky_kobak would have done on a panel''s own past, by years ahead: the mean of the table panel_forecast_backtest over whole years. Errors are shares of a year''s deaths.';

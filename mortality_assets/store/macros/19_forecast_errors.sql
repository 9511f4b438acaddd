-- A baseline's expected deaths for each period, and how its errors add up over many periods.

-- An aggregate: the variance of a sum of errors whose correlation is exp(-distance), in one pass over them.
CREATE OR REPLACE MACRO store.fading_variance(_error, _position) AS list_reduce(
    list({'at': _position::DOUBLE, 'carried': _error::DOUBLE, 'variance': _error::DOUBLE ** 2} ORDER BY _position),
    lambda a, b: {
        'at': b['at'],
        'carried': a['carried'] * exp(a['at'] - b['at']) + b['carried'],
        'variance': a['variance'] + b['variance'] + 2 * b['carried'] * a['carried'] * exp(a['at'] - b['at'])
    }
)['variance'];

-- 28 is WAVE_DAYS, in methods/baselines/ordinary_year.py.
CREATE OR REPLACE MACRO store.wave_variance(_error, _period_end) AS
    store.fading_variance(_error, (_period_end - DATE '1970-01-01') / 28);

-- One fit's error is the same in all its periods. The next year's fit repeats half of it.
CREATE OR REPLACE MACRO store.level_variance(_error, _last_year) AS store.fading_variance(_error, _last_year * ln(2));

CREATE OR REPLACE MACRO store.baseline_cells(_day, _panel, _place) AS TABLE
    FROM (FROM store.panel_forecasts_at(_day) UNION ALL BY NAME FROM store.panel_lines_at(_day))
    WHERE panel = _panel AND place = coalesce(_place, place);

-- A baseline with no errors of its own takes those of the calibrated baseline that asks the same question. Its own
-- error is that one's plus the gap between the two.
CREATE OR REPLACE MACRO store.baseline_totals(_day, _panel, _place, _baseline) AS TABLE
    WITH totals AS MATERIALIZED (
        SELECT baseline, place, period_end, whole_sum(expected) AS expected, max(threshold) AS threshold, max(note) AS note,
            max(last_year) AS last_year, max(level_error) AS level_error, max(season) AS season,
            max(season_error) AS season_error, max(wave_error) AS wave_error, max(noise_error) AS noise_error
        FROM store.baseline_cells(_day, _panel, _place)
        WHERE baseline IN (_baseline, CASE _baseline WHEN 'recent' THEN NULL WHEN 'farrington' THEN 'recent' ELSE 'counterfactual' END)
        GROUP BY 1, 2, 3
    )
    SELECT b.* EXCLUDE (baseline), 0 AS gap FROM totals b WHERE baseline = _baseline AND level_error IS NOT NULL
    UNION ALL BY NAME
    SELECT b.place, b.period_end, b.expected, b.threshold, b.expected - c.expected AS gap,
        c.last_year, c.level_error, c.wave_error, c.noise_error,
        nullif(concat_ws('. ', b.note, CASE WHEN b.expected IS NOT NULL AND c.expected IS NULL
            THEN 'No interval: there is too little earlier history to size it' END), '') AS note
    FROM (FROM totals WHERE baseline = _baseline AND level_error IS NULL) b
    LEFT JOIN (FROM totals WHERE baseline <> _baseline) c USING (place, period_end);

CREATE OR REPLACE MACRO store.no_baseline_message(_day, _panel, _place, _baseline) AS (
    SELECT concat('No baseline ', _baseline, ' in the panel ', _panel, ' for ', coalesce(_place, 'any place'), '. There are: ',
        coalesce(string_agg(DISTINCT baseline, ', ' ORDER BY baseline), 'none. See mortality status'))
    FROM store.baseline_cells(_day, _panel, _place)
);

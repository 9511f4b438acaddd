-- A dataset of your own beside the nation (Leavitt, Society of Actuaries, 2021, Table 7).

CREATE OR REPLACE MACRO store.against_nation_of(_place, _since, _until, _against, _release, _panel) AS TABLE
    WITH choice AS MATERIALIZED (
        SELECT day, coalesce(_against, 'recent') AS base FROM store.chosen_release(_release)
    ),
    nation AS MATERIALIZED (FROM store.us_places_at((SELECT day FROM choice))),
    spans AS MATERIALIZED (
        SELECT p.panel, p.place, least(_until::DATE, p.last_day, n.last_day) AS to_day,
            greatest(coalesce(_since::DATE, (to_day + 1 - INTERVAL 1 YEAR)::DATE), p.first_day, n.first_day) AS from_day
        FROM store.own_places_at((SELECT day FROM choice)) p, nation n
        WHERE p.panel = coalesce(_panel, p.panel) AND p.place = coalesce(_place, p.place) AND from_day <= to_day
    ),
    baselines AS MATERIALIZED (
        SELECT panel, place, sex, age_group, period_end, expected FROM (
            FROM store.own_lines_at((SELECT day FROM choice)) UNION ALL BY NAME FROM store.own_forecasts_at((SELECT day FROM choice))
            UNION ALL BY NAME FROM store.us_lines_at((SELECT day FROM choice)) UNION ALL BY NAME FROM store.us_forecasts_at((SELECT day FROM choice))
        )
        WHERE baseline = (SELECT base FROM choice)
    ),
    -- The days on which the portfolio has an estimate. The nation is measured over the same days.
    own_days AS MATERIALIZED (
        SELECT panel, place, estimate / days AS actual, expected / days AS expected, unnest(generate_series(
            greatest(period_end - days + 1, from_day), least(period_end, to_day), INTERVAL 1 DAY))::DATE AS on_day
        FROM store.period_estimates((SELECT day FROM choice), _panel, _place) JOIN spans USING (panel, place)
        LEFT JOIN (SELECT panel, place, period_end, whole_sum(expected) AS expected FROM baselines GROUP BY 1, 2, 3)
            USING (panel, place, period_end)
        WHERE completion = 'nowcast' AND estimate IS NOT NULL
    ),
    exposures AS MATERIALIZED (
        SELECT panel, place, sex, age_group, sum(population) / 365.25 AS exposure
        FROM (SELECT *, year(on_day) AS year FROM own_days) JOIN store.own_population_at((SELECT day FROM choice)) USING (panel, place, year)
        GROUP BY 1, 2, 3, 4
    ),
    residents AS (
        SELECT sex, age_start(age_group) AS age, published_population AS people,
            age_start(age_band(age_group, [0, 1, 5, 15, 25, 35, 45, 55, 65, 75, 85])) AS first_age
        FROM store.us_population_at((SELECT day FROM choice))
        QUALIFY year = arg_min(year, abs(year - (SELECT year(max(to_day)) FROM spans))) OVER ()
    ),
    -- A band's lives are spread over its single ages, and over the sexes if it has both, as the nation's are.
    weights AS MATERIALIZED (
        SELECT panel, place, sex, first_age, sum(lives) / max(all_people) AS weight
        FROM (
            SELECT e.panel, e.place, r.sex, r.first_age,
                exposure * people / sum(people) OVER (PARTITION BY e.panel, e.place, e.sex, e.age_group) AS lives
            FROM exposures e JOIN residents r
            ON e.sex IN (r.sex, 'all') AND r.age BETWEEN age_start(e.age_group) AND age_end(e.age_group)
        )
        JOIN (SELECT sex, first_age, sum(people) AS all_people FROM residents GROUP BY 1, 2) USING (sex, first_age)
        GROUP BY 1, 2, 3, 4
    ),
    us_cells AS (
        SELECT d.panel, d.place, c.sex, age_start(c.age_group) AS first_age,
            whole_sum(completed / 7) AS actual, whole_sum(b.expected / 7) AS expected
        FROM own_days d
        JOIN store.completed_deaths_at((SELECT day FROM choice)) c ON c.week_end = on_day + (6 - dayofweek(on_day))::INTEGER
        LEFT JOIN baselines b ON (b.panel, b.sex, b.age_group, b.period_end) = ('us', c.sex, c.age_group, c.week_end)
        WHERE completion = 'nowcast' AND cause = 'all'
        GROUP BY 1, 2, 3, 4
    ),
    compared AS MATERIALIZED (
        SELECT panel, place, whole_sum(actual) / whole_sum(expected) AS us_ae,
            whole_sum(CASE WHEN weight IS NULL THEN 0 ELSE weight * actual END)
                / nullif(whole_sum(CASE WHEN weight IS NULL THEN 0 ELSE weight * expected END), 0) AS us_ae_reweighted
        FROM us_cells LEFT JOIN weights USING (panel, place, sex, first_age)
        GROUP BY 1, 2
    ),
    problem AS (
        SELECT CASE
            WHEN NOT EXISTS (FROM nation) THEN 'There are no US deaths by sex and age. Run mortality pull'
            WHEN NOT EXISTS (FROM own_days) THEN 'No dataset of your own by that name and place has days in common with the US deaths'
            WHEN NOT EXISTS (FROM exposures) THEN 'Your file needs a column exposure or population'
            WHEN NOT EXISTS (FROM weights) THEN 'There is no Census population. Run mortality pull'
            WHEN NOT EXISTS (FROM baselines WHERE panel = 'us' AND age_group <> 'all')
                THEN concat('The US has no baseline ', base, ' by sex and age. See mortality status')
        END AS message
        FROM choice
    )
    SELECT panel, place, first_day, last_day, exposure, actual, expected, actual / nullif(expected, 0) AS ae, us_ae,
        us_ae_reweighted, (ae - 1) / nullif(us_ae_reweighted - 1, 0) AS excess_to_us, base AS baseline, day AS release_date
    FROM (
        SELECT panel, place, min(on_day) AS first_day, max(on_day) AS last_day, sum(actual) AS actual, whole_sum(expected) AS expected
        FROM own_days GROUP BY 1, 2
    )
    JOIN (SELECT panel, place, sum(exposure) AS exposure FROM exposures GROUP BY 1, 2) USING (panel, place)
    JOIN compared USING (panel, place), choice
    UNION ALL BY NAME
    SELECT error(message)::VARCHAR AS place FROM problem WHERE message IS NOT NULL
    ORDER BY panel, place;

CREATE OR REPLACE MACRO against_nation(place := NULL, since := NULL, until := NULL, against := NULL, release := NULL, panel := NULL) AS TABLE
    FROM store.against_nation_of(place, since, until, against, release, panel);
COMMENT ON MACRO TABLE against_nation IS 'The A/E of a dataset of your own that has exposure, beside that of the US over the same days: as it is, and reweighted to your mix of sex and age (Leavitt, Table 7). By default, the newest year that both cover. ae is null if your history is too short for the baseline.';

-- Comparing places, and comparing panels, on top of excess(). Parameters begin with _, because a column would hide them.

-- Each place's people by year: the panel's own first, then another panel's, the UN's, and last Johns Hopkins'.
CREATE OR REPLACE MACRO store.place_populations(_day, _panel) AS TABLE
    WITH users AS (SELECT DISTINCT panel FROM store.own_places_at(_day)),
    found AS (
        SELECT place, year, sum(published_population) AS population, panel AS source, (panel <> _panel)::INTEGER AS preference
        FROM store.panel_population_at(_day) WHERE panel = _panel OR panel NOT IN (FROM users) GROUP BY ALL
        UNION ALL
        SELECT place_id, NULL, sum(population), 'un_population', 2 FROM store.country_demography_at(_day) GROUP BY 1
        UNION ALL
        SELECT place_id, NULL, max(population), max(dataset), 3 FROM store.place_deaths_at(_day) GROUP BY 1
    )
    FROM found WHERE population > 0 AND (preference = 0 OR _panel NOT IN (FROM users));

CREATE OR REPLACE MACRO store.excess_rates_of(_place, _since, _until, _every, _against, _completed_by, _release, _panel) AS TABLE
    WITH spans AS MATERIALIZED (FROM store.excess_of(_place, _since, _until, _every, _against, _completed_by, _release, _panel)),
    people AS MATERIALIZED (FROM store.place_populations((SELECT max(release_date) FROM spans), (SELECT max(panel) FROM spans))),
    nearest AS (
        SELECT s.*, population, source AS population_source,
            abs(year - year(first_day + ((last_day - first_day) // 2)::INTEGER)) AS years_off
        FROM spans s LEFT JOIN people USING (place)
        -- Another panel's figure of long ago comes last: Eurostat's for Russia ends in 2015.
        QUALIFY row_number() OVER (
            PARTITION BY place, first_day
            ORDER BY preference = 1 AND years_off > 3, preference, years_off, source, year
        ) = 1
    )
    SELECT place, name, first_day, last_day, actual, expected, excess, excess_lower_95, excess_upper_95,
        excess / nullif(expected, 0) AS excess_share,
        1e5 * excess / population AS excess_per_100k,
        1e5 * excess_lower_95 / population AS per_100k_lower_95, 1e5 * excess_upper_95 / population AS per_100k_upper_95,
        population, population_source, verdict, coverage, panel, baseline, completion, data_as_of, release_date, note, credit
    FROM nearest
    ORDER BY place, first_day;

CREATE OR REPLACE MACRO excess_rates(
    place := 'USA', since := NULL, until := NULL, every := NULL, against := NULL, completed_by := NULL, release := NULL,
    panel := NULL
) AS TABLE
    FROM store.excess_rates_of(place, since, until, every, against, completed_by, release, panel);
COMMENT ON MACRO TABLE excess_rates IS 'excess() as a share of expected deaths, and per 100,000 people over the span. The rate is null where the home has no population for the place.';

-- The panel named, or else the one with the most places.
CREATE OR REPLACE MACRO store.widest_panel(_release, _panel) AS TABLE
    SELECT coalesce(_panel, arg_max(panel, (places, panel))) AS panel
    FROM (SELECT panel, count(*) AS places FROM store.panel_places_at((FROM store.chosen_release(_release))) GROUP BY 1);

CREATE OR REPLACE MACRO store.excess_ranking_of(_since, _until, _ranked_by, _against, _release, _panel) AS TABLE
    WITH widest AS MATERIALIZED (FROM store.widest_panel(_release, _panel)),
    -- All places get the same days: by default the year up to the last day that half of them have.
    days AS MATERIALIZED (
        SELECT to_day, coalesce(_since::DATE, (to_day + 1 - INTERVAL 1 YEAR)::DATE) AS from_day
        FROM (
            SELECT coalesce(_until::DATE, quantile_disc(last_day, 0.5)) AS to_day
            FROM store.chosen_places((FROM store.chosen_release(_release)), (FROM widest), NULL)
        )
    ),
    scored AS (
        SELECT *, CASE
            WHEN _ranked_by NOT IN ('share', 'per_100k', 'deaths') THEN error('ranked_by must be share, per_100k or deaths')
            WHEN coverage >= 0.95 THEN CASE _ranked_by WHEN 'share' THEN excess_share WHEN 'deaths' THEN excess ELSE excess_per_100k END
        END AS score
        FROM store.excess_rates_of(NULL, (SELECT from_day FROM days), (SELECT to_day FROM days), NULL, _against, NULL, _release, (FROM widest))
    )
    SELECT CASE WHEN score IS NOT NULL THEN rank() OVER (ORDER BY score DESC NULLS LAST) END AS rank, * EXCLUDE (score)
    FROM scored ORDER BY rank NULLS LAST, name;

CREATE OR REPLACE MACRO excess_ranking(
    since := NULL, until := NULL, ranked_by := 'share', against := NULL, release := NULL, panel := NULL
) AS TABLE
    FROM store.excess_ranking_of(since, until, ranked_by, against, release, panel);
COMMENT ON MACRO TABLE excess_ranking IS 'A panel''s places over the same days, by excess as a share of expected deaths, per_100k or in deaths. A place that has under 95% of those days gets no rank. The default panel is the one with the most places.';

CREATE OR REPLACE MACRO store.excess_to_covid_of(_place, _against, _release, _panel) AS TABLE
    WITH covid AS MATERIALIZED (
        SELECT place_id AS place, through, deaths AS covid_deaths FROM store.place_deaths_at((FROM store.chosen_release(_release)))
        WHERE dataset = 'jhu_deaths' AND basis = 'observed'
        QUALIFY through = max(through) OVER ()
    ),
    chosen AS MATERIALIZED (
        SELECT CASE WHEN _place IS NULL THEN panel ELSE _panel END AS panel, coalesce(
            (SELECT max(through) FROM covid),
            error('The home has no COVID-19 deaths of Johns Hopkins. Import its time series and its table of places')
        ) AS to_day
        FROM store.widest_panel(_release, _panel)
    )
    SELECT place, name, first_day, last_day, excess, excess_lower_95, excess_upper_95, covid_deaths,
        CASE WHEN coverage >= 0.95 THEN excess / nullif(covid_deaths, 0) END AS excess_to_covid,
        coverage, panel, baseline, data_as_of, release_date, note, concat_ws('. ', e.credit, jhu.credit) AS credit
    FROM store.excess_of(
        _place, DATE '2020-03-01', (SELECT to_day FROM chosen), NULL, coalesce(_against, 'counterfactual'), NULL, _release,
        (SELECT panel FROM chosen)
    ) e
    LEFT JOIN covid USING (place)
    LEFT JOIN store.credits((FROM store.chosen_release(_release))) jhu ON jhu.dataset = 'jhu_deaths'
    ORDER BY excess_to_covid DESC NULLS LAST, name;

CREATE OR REPLACE MACRO excess_to_covid(place := NULL, against := NULL, release := NULL, panel := NULL) AS TABLE
    FROM store.excess_to_covid_of(place, against, release, panel);
COMMENT ON MACRO TABLE excess_to_covid IS 'Excess deaths from 1 March 2020 to the end of Johns Hopkins'' series, over its COVID-19 deaths. The default baseline is counterfactual. A place that has under 95% of those days gets no ratio.';

CREATE OR REPLACE MACRO store.compare_panels_of(_place, _since, _until, _every, _against, _release, _panel, _other_panel) AS TABLE
    WITH one AS MATERIALIZED (FROM store.chosen_places((FROM store.chosen_release(_release)), _panel, _place)),
    pair AS MATERIALIZED (
        SELECT max(one.place) AS id, max(one.panel) AS first_panel,
            coalesce(arg_max(other.panel, (other.last_day, other.panel)), error(concat(
                'No ', coalesce('panel ' || _other_panel, 'second panel'), ' holds ', _place, '. See the table panel_places'
            ))) AS second_panel,
            greatest(_since::DATE, max(one.first_day), arg_max(other.first_day, (other.last_day, other.panel))) AS from_day,
            least(_until::DATE, max(one.last_day), max(other.last_day)) AS to_day
        FROM one LEFT JOIN store.panel_places_at((SELECT max(release_date) FROM one)) other
            ON other.place = one.place AND other.panel <> one.panel AND other.panel = coalesce(_other_panel, other.panel)
    ),
    a AS (FROM store.excess_of((SELECT id FROM pair), (SELECT from_day FROM pair), (SELECT to_day FROM pair), _every, _against, NULL, _release, (SELECT first_panel FROM pair))),
    b AS (FROM store.excess_of((SELECT id FROM pair), (SELECT from_day FROM pair), (SELECT to_day FROM pair), _every, _against, NULL, _release, (SELECT second_panel FROM pair)))
    SELECT a.place, a.name, a.first_day, a.last_day, a.panel, b.panel AS other_panel,
        a.actual, b.actual AS other_actual,
        CASE WHEN a.coverage = b.coverage THEN a.actual / nullif(b.actual, 0) - 1 END AS difference,
        a.excess, b.excess AS other_excess, a.ae, b.ae AS other_ae, a.coverage, b.coverage AS other_coverage,
        a.baseline, a.data_as_of, b.data_as_of AS other_data_as_of, a.release_date, concat_ws('. ', a.credit, b.credit) AS credit
    FROM a JOIN b ON _every IS NULL OR date_trunc(coalesce(_every::VARCHAR, 'day'), a.last_day) = date_trunc(coalesce(_every::VARCHAR, 'day'), b.last_day)
    ORDER BY a.first_day;

CREATE OR REPLACE MACRO compare_panels(
    place := 'USA', since := NULL, until := NULL, every := 'year', against := NULL, release := NULL, panel := NULL,
    other_panel := NULL
) AS TABLE
    FROM store.compare_panels_of(place, since, until, every, against, release, panel, other_panel);
COMMENT ON MACRO TABLE compare_panels IS 'One place''s deaths and excess in two panels, side by side, over the days that both span. By default they are the two with its newest data.';

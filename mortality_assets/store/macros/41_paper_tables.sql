-- The papers' tables and figures that need more than a filter. `mortality gallery` draws them.

CREATE OR REPLACE MACRO ae_by_week_and_sex(
    release := NULL, first_week := NULL, last_week := NULL, completed_by := NULL, against := NULL, ages := [0, 15, 35, 65]
) AS TABLE
    SELECT *, actual / expected AS ae, (actual - covid) / expected AS ae_excluding_covid
    FROM (
        SELECT release_date, completion, baseline, sex, age_band(age_group, ages) AS age_band, week_end,
            whole_sum(actual) AS actual, whole_sum(covid) AS covid, whole_sum(expected) AS expected
        FROM ae_baseline_cells(release, first_week, last_week, completed_by, against)
        WHERE age_start(age_group) >= list_min(ages)
        GROUP BY 1, 2, 3, 4, 5, 6
    )
    ORDER BY sex, age_start(age_band), week_end;
COMMENT ON MACRO TABLE ae_by_week_and_sex IS 'A/E by week, sex and age band, with and without COVID-19 (Leavitt, Figures 2 to 5).';

CREATE OR REPLACE MACRO seasonal_ratios(release := NULL) AS TABLE
    WITH months AS (
        SELECT release_date, sex, age_group, month(h.month) AS month, year(h.month) AS year, deaths,
            avg(deaths) OVER whole_year AS average_month
        FROM monthly_history h
        WHERE release_date = correction_release('seasonal_factors', release)
            AND year(h.month) <= setting('baseline.last_year')::INTEGER
            AND NOT list_contains(setting('baseline.excluded_years')::INTEGER[], year(h.month))
        WINDOW whole_year AS (PARTITION BY sex, age_group, year(h.month))
        QUALIFY count(deaths) OVER whole_year = 12
    ),
    recent AS (
        SELECT *, deaths / average_month AS ratio FROM months
        QUALIFY dense_rank() OVER (ORDER BY year DESC) <= setting('baseline.seasonal_years')::INTEGER
    )
    SELECT *, row_number() OVER (PARTITION BY sex, age_group, month ORDER BY ratio DESC, year DESC) AS rank,
        least(rank - 1, setting('baseline.seasonal_years')::INTEGER - rank) >= setting('baseline.seasonal_trim')::INTEGER AS kept
    FROM recent
    ORDER BY sex, age_start(age_group), month, year;
COMMENT ON MACRO TABLE seasonal_ratios IS 'A month''s deaths over the average month''s of its year, and whether the year is kept for the seasonal factor (Leavitt, Table 5).';

CREATE OR REPLACE MACRO portfolio_table(release := NULL, completed_by := NULL, against := NULL) AS TABLE
    WITH chosen AS (
        FROM portfolio_comparison
        WHERE release_date = correction_release('portfolio_comparison', release)
            AND completion = coalesce(completed_by, setting('headline.completion'))
            AND baseline = coalesce(against, setting('headline.baseline'))
    ),
    lines AS (
        SELECT release_date, population, unnest(range(1, 9)) AS line,
            unnest(['lives', 'deaths', 'deaths per 1,000 a year', 'COVID-19 deaths', 'expected deaths',
                    'excess over expected', 'COVID-19 over expected', 'other excess over expected']) AS measure,
            unnest([lives, deaths, 1000 * rate, covid, expected, excess_share, covid_share, excess_share - covid_share]) AS figure
        FROM chosen
    )
    SELECT release_date, line, measure,
        max(figure) FILTER (population = 'portfolio') AS portfolio,
        max(figure) FILTER (population = 'national') AS national,
        portfolio / nullif(national, 0) AS to_national,
        max(figure) FILTER (population = 'national_weighted') AS national_weighted,
        portfolio / nullif(national_weighted, 0) AS to_national_weighted
    FROM lines GROUP BY 1, 2, 3 ORDER BY line;
COMMENT ON MACRO TABLE portfolio_table IS 'portfolio_comparison as Leavitt''s Tables 2 and 7 lay it out, with the excess from other causes than COVID-19, and every ratio.';

CREATE OR REPLACE MACRO life_expectancy_history(release := NULL) AS TABLE
    WITH choice AS (SELECT correction_release('monthly_history', release) AS day),
    deaths AS (
        SELECT year(month) AS year, sex, age_group, sum(deaths) AS deaths FROM monthly_history, choice
        WHERE release_date = day GROUP BY 1, 2, 3 HAVING count(deaths) = 12
    ),
    rates AS (
        SELECT day AS release_date, d.year, d.sex, age_start(age_group) AS start, any_value(deaths) / sum(population) AS m
        FROM deaths d, population p, choice
        WHERE p.release_date = day AND p.year = d.year AND p.sex = d.sex
            AND age_start(age_group) = CASE WHEN age < 5 THEN least(age, 1) ELSE least((age - 5) // 10 * 10 + 5, 85) END
        GROUP BY 1, 2, 3, 4
    ),
    -- Keyfitz's rules under age 5, and Greville's formula above, as in life_tables.
    risks AS (
        SELECT *, lead(start) OVER (PARTITION BY year, sex ORDER BY start) - start AS n,
            CASE start WHEN 0 THEN 0.07 + 1.7 * m WHEN 1 THEN 1.5
                ELSE n / 2 - n * n / 12 * (m - slope) END AS a,
            coalesce(n * m / (1 + (n - a) * m), 1) AS q
        FROM rates, (SELECT setting('life_tables.gompertz_slope')::DOUBLE AS slope)
    ),
    lived AS (
        SELECT *, coalesce(product(1 - q) OVER younger, 1) * CASE WHEN m > 0 THEN q / m ELSE n END AS person_years
        FROM risks WINDOW younger AS (PARTITION BY year, sex ORDER BY start ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
    )
    SELECT release_date, year,
        sum(person_years) FILTER (sex = 'female') AS female, sum(person_years) FILTER (sex = 'male') AS male,
        female + (male - female) / (1 + 1 / setting('life_tables.males_per_female')::DOUBLE) AS both_sexes
    FROM lived GROUP BY 1, 2 ORDER BY year;
COMMENT ON MACRO TABLE life_expectancy_history IS 'US life expectancy at birth in each whole year of monthly_history, over the Census''s population.';

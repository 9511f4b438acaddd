-- The tables of Glei's Web Material. `trend` names a model; without it, each cause has its selected one.
-- Sums cover the months from first_month to last_month: a withheld or incomplete month is in neither side.
-- They are of the fitted months, as in the paper. cause_by_year and national_cause_by_year run on to the release.

CREATE OR REPLACE MACRO cause_release(wanted, asset_name) AS
    coalesce(wanted::DATE, (SELECT max(release_date) FROM ledger WHERE asset = asset_name AND row_count > 0));
COMMENT ON MACRO cause_release IS 'The release asked for, or else the newest in which a table has rows.';

CREATE OR REPLACE MACRO is_trend(wanted, model_name, is_selected) AS CASE
    WHEN wanted IS NULL THEN is_selected
    WHEN wanted IN ('linear', 'quadratic', 'cubic', 'linear_10y', 'linear_5y') THEN model_name = wanted
    ELSE error('trend must be linear, quadratic, cubic, linear_10y or linear_5y')
END;
COMMENT ON MACRO is_trend IS 'Whether a row is of the trend model asked for, or else of the selected one.';

CREATE OR REPLACE MACRO cause_summary(release := NULL, trend := NULL, by_age := false, by_wave := false) AS TABLE
    WITH cells AS (
        FROM cause_excess
        WHERE release_date = cause_release(release, 'cause_excess') AND is_trend(trend, model, selected) AND NOT carried
        QUALIFY bool_or(status IN ('counted', 'suppressed')) OVER (PARTITION BY model, cause, month)
    ),
    sums AS (
        SELECT release_date, model, cause, sex,
               CASE WHEN by_age THEN age_band END AS ages, CASE WHEN by_wave THEN wave END AS period,
               min(age_start(age_group)) AS youngest_age, min(month) AS first_month, max(month) AS last_month,
               count(DISTINCT month) AS months, whole_sum(observed) AS observed, whole_sum(expected) AS baseline
        FROM cells GROUP BY ALL
    ),
    fits AS (
        SELECT model, cause, sex, ages, wave AS period,
               max(estimate) FILTER (quantity = 'expected_total') AS total,
               1.959963984540054 * max(standard_error) FILTER (quantity = 'expected_total') AS margin,
               1.959963984540054 * max(calibrated_error) FILTER (quantity = 'expected_total') AS calibrated_margin,
               max(estimate) FILTER (quantity = 'log_rate_ratio') AS log_ratio,
               1.959963984540054 * max(standard_error) FILTER (quantity = 'log_rate_ratio') AS log_margin
        FROM cause_fits
        WHERE release_date = cause_release(release, 'cause_excess') AND quantity IN ('expected_total', 'log_rate_ratio')
        GROUP BY ALL
    ),
    joined AS (
        SELECT s.*, CASE WHEN s.cause = f.cause THEN f.log_ratio END AS log_ratio, f.log_margin,
               -- By wave, expected deaths are those of Equation 3.
               CASE WHEN by_wave THEN f.total ELSE s.baseline END AS expected,
               CASE WHEN s.cause = f.cause OR s.months = max(s.months) OVER (PARTITION BY s.model, f.cause, s.period)
                    THEN f.margin END AS margin, f.calibrated_margin
        FROM sums s LEFT JOIN fits f
            ON f.cause = CASE WHEN s.cause = 'non_covid' THEN 'all' ELSE s.cause END AND f.model = s.model
            AND f.sex = s.sex AND f.ages IS NOT DISTINCT FROM s.ages AND f.period IS NOT DISTINCT FROM s.period
        WHERE NOT by_wave OR s.cause = f.cause
    )
    SELECT release_date, model, cause, sex, period AS wave, ages AS age_band, youngest_age, first_month, last_month,
           observed, expected, observed - expected AS excess, excess - margin AS lower_95, excess + margin AS upper_95,
           100 * excess / nullif(CASE WHEN count(excess) OVER whole = count(*) OVER whole THEN sum(excess) OVER whole END, 0)
               AS percent_of_excess,
           exp(log_ratio) AS rate_ratio,
           exp(log_ratio - log_margin) AS ratio_lower_95, exp(log_ratio + log_margin) AS ratio_upper_95,
           CASE WHEN margin IS NOT NULL THEN excess - calibrated_margin END AS calibrated_lower_95,
           CASE WHEN margin IS NOT NULL THEN excess + calibrated_margin END AS calibrated_upper_95
    FROM joined
    WINDOW whole AS (PARTITION BY model, cause, sex, period)
    ORDER BY cause, sex, wave, youngest_age;
COMMENT ON MACRO TABLE cause_summary IS 'What cause_totals, cause_by_age and cause_by_wave share.';

CREATE OR REPLACE MACRO cause_totals(release := NULL, trend := NULL) AS TABLE
    WITH by_model AS (
        SELECT cause, sex, sum(observed - expected) AS total FROM cause_excess
        WHERE release_date = cause_release(release, 'cause_excess') AND NOT carried GROUP BY cause, sex, model
    ),
    spread AS (SELECT cause, sex, min(total) AS low, max(total) AS high FROM by_model GROUP BY ALL)
    SELECT * EXCLUDE (wave, age_band, percent_of_excess, low, high, calibrated_lower_95, calibrated_upper_95),
           CASE WHEN excess IS NOT NULL THEN low END AS lowest_of_models,
           CASE WHEN excess IS NOT NULL THEN high END AS highest_of_models, calibrated_lower_95, calibrated_upper_95
    FROM cause_summary(release := release, trend := trend) JOIN spread USING (cause, sex) ORDER BY cause, sex;
COMMENT ON MACRO TABLE cause_totals IS 'Excess deaths and rate ratios by cause and sex, with 95% intervals.';

CREATE OR REPLACE MACRO cause_by_age(release := NULL, trend := NULL) AS TABLE
    SELECT * EXCLUDE (wave, calibrated_lower_95, calibrated_upper_95),
           100 * max(excess) FILTER (cause = 'covid_underlying') OVER same_cells
               / nullif(CASE WHEN cause = 'all' THEN excess END, 0) AS covid_percent,
           calibrated_lower_95, calibrated_upper_95
    FROM cause_summary(release := release, trend := trend, by_age := true)
    WINDOW same_cells AS (PARTITION BY sex, age_band, first_month, last_month)
    ORDER BY cause, sex, youngest_age;
COMMENT ON MACRO TABLE cause_by_age IS 'Excess deaths, their distribution and rate ratios by age band (Web Tables 4 and 5).';

CREATE OR REPLACE MACRO cause_by_wave(release := NULL, by_age := true) AS TABLE
    FROM cause_summary(release := release, by_age := by_age, by_wave := true);
COMMENT ON MACRO TABLE cause_by_wave IS 'Excess deaths and rate ratios by wave and age band, from Equation 3.';

CREATE OR REPLACE MACRO cause_models(release := NULL) AS TABLE
    SELECT release_date, cause, model, selected,
           min(estimate) FILTER (quantity = 'first_year')::INTEGER AS first_year,
           sqrt(avg(estimate ** 2) FILTER (quantity = 'rmse')) AS rmse,
           sqrt(avg(estimate ** 2) FILTER (quantity = 'last_year_rmse')) AS last_year_rmse,
           sqrt(avg(estimate ** 2) FILTER (quantity = 'held_out_rmse')) AS held_out_rmse
    FROM cause_fits WHERE release_date = cause_release(release, 'cause_fits') AND equation = 1
    GROUP BY ALL ORDER BY cause, held_out_rmse;
COMMENT ON MACRO TABLE cause_models IS 'Each trend model''s error over both sexes, overall and held out (Web Table 6).';

CREATE OR REPLACE MACRO national_cause_totals(release := NULL, trend := NULL) AS TABLE
    WITH sums AS (
        SELECT release_date, model, cause, min(month) AS first_month, max(month) AS last_month,
               whole_sum(observed) AS observed, whole_sum(expected) AS expected, whole_sum(excess) AS excess, selected
        FROM national_cause_excess
        WHERE release_date = cause_release(release, 'national_cause_excess') AND status IN ('counted', 'suppressed')
            AND NOT carried
        GROUP BY ALL
    ),
    fits AS (
        SELECT release_date, model, cause,
               1.959963984540054 * max(standard_error) FILTER (quantity = 'expected_total') AS margin,
               1.959963984540054 * max(calibrated_error) FILTER (quantity = 'expected_total') AS calibrated_margin,
               max(estimate) FILTER (quantity = 'log_rate_ratio') AS log_ratio,
               1.959963984540054 * max(standard_error) FILTER (quantity = 'log_rate_ratio') AS log_margin,
               max(estimate) FILTER (quantity = 'first_year')::INTEGER AS first_year,
               max(estimate) FILTER (quantity = 'rmse') AS rmse,
               max(estimate) FILTER (quantity = 'held_out_rmse') AS held_out_rmse
        FROM national_cause_fits GROUP BY ALL
    )
    SELECT sums.* EXCLUDE (selected), excess - margin AS lower_95, excess + margin AS upper_95,
           exp(log_ratio) AS rate_ratio,
           exp(log_ratio - log_margin) AS ratio_lower_95, exp(log_ratio + log_margin) AS ratio_upper_95,
           min(excess) OVER (PARTITION BY cause) AS lowest_of_models,
           max(excess) OVER (PARTITION BY cause) AS highest_of_models, first_year, rmse, held_out_rmse,
           excess - calibrated_margin AS calibrated_lower_95, excess + calibrated_margin AS calibrated_upper_95
    FROM sums JOIN fits USING (release_date, model, cause) QUALIFY is_trend(trend, model, selected) ORDER BY cause;
COMMENT ON MACRO TABLE national_cause_totals IS 'Excess deaths and rate ratios of the causes known only by month (Equation 4).';

CREATE OR REPLACE MACRO cause_by_year(release := NULL, trend := NULL) AS TABLE
    WITH cells AS (
        FROM cause_excess
        WHERE release_date = cause_release(release, 'cause_excess') AND is_trend(trend, model, selected)
        QUALIFY bool_or(status IN ('counted', 'suppressed')) OVER (PARTITION BY model, cause, month)
    ),
    sums AS (
        SELECT release_date, model, cause, sex, year(month) AS year, min(month) AS first_month, max(month) AS last_month,
               count(DISTINCT month) AS months, whole_sum(observed) AS observed, whole_sum(expected) AS expected
        FROM cells GROUP BY ALL
    ),
    joined AS (
        SELECT s.*, CASE WHEN s.months = max(s.months) OVER (PARTITION BY s.model, f.cause, s.year)
                         THEN 1.959963984540054 * f.calibrated_error END AS margin
        FROM sums s LEFT JOIN cause_fits f
            ON f.release_date = s.release_date AND f.quantity = 'expected_in_year' AND f.model = s.model AND f.sex = s.sex
            AND f.cause = CASE WHEN s.cause = 'non_covid' THEN 'all' ELSE s.cause END AND year(f.month) = s.year
    )
    SELECT * EXCLUDE (months, margin), observed - expected AS excess,
           excess - margin AS calibrated_lower_95, excess + margin AS calibrated_upper_95,
           observed / nullif(expected, 0) AS ae
    FROM joined ORDER BY cause, sex, year;
COMMENT ON MACRO TABLE cause_by_year IS 'Excess deaths by cause and sex in each year since the pandemic began, with calibrated 95% intervals.';

CREATE OR REPLACE MACRO national_cause_by_year(release := NULL, trend := NULL) AS TABLE
    WITH sums AS (
        SELECT release_date, model, cause, year(month) AS year, min(month) AS first_month, max(month) AS last_month,
               whole_sum(observed) AS observed, whole_sum(expected) AS expected, whole_sum(excess) AS excess
        FROM national_cause_excess
        WHERE release_date = cause_release(release, 'national_cause_excess') AND is_trend(trend, model, selected)
            AND status IN ('counted', 'suppressed')
        GROUP BY ALL
    ),
    fits AS (
        SELECT release_date, model, cause, year(month) AS year, 1.959963984540054 * calibrated_error AS margin
        FROM national_cause_fits WHERE quantity = 'expected_in_year'
    )
    SELECT sums.*, excess - margin AS calibrated_lower_95, excess + margin AS calibrated_upper_95,
           observed / nullif(expected, 0) AS ae
    FROM sums LEFT JOIN fits USING (release_date, model, cause, year) ORDER BY cause, year;
COMMENT ON MACRO TABLE national_cause_by_year IS 'cause_by_year for the causes known only by month (Equation 4).';

CREATE OR REPLACE MACRO cause_series(release := NULL) AS TABLE
    WITH expected AS (
        SELECT release_date, model, cause, sex, ages AS age_group, month, estimate AS expected FROM cause_fits
        WHERE release_date = cause_release(release, 'cause_fits') AND selected AND quantity IN ('expected', 'expected_before')
    )
    SELECT release_date, model, cause, sex, age_group, month, deaths AS observed, expected
    FROM expected JOIN cause_deaths USING (release_date, cause, sex, age_group, month)
    ORDER BY cause, sex, age_start(age_group), month;
COMMENT ON MACRO TABLE cause_series IS 'Observed and expected deaths in every month of the selected models, those before the pandemic too (Web Figures 6 to 12).';

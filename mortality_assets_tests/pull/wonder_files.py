"""Simulated deaths in WONDER's two forms. The layouts follow its real exports and replies."""

from datetime import timedelta
from itertools import groupby
from xml.sax.saxutils import quoteattr

from mortality_assets.vocabulary.weeks import mmwr_week

PROVISIONAL = "Provisional Mortality Statistics, 2018 through Last Week"
BY_WEEK = ("V100-level2", "V7", "V5")


def vintage(as_of):
    """WONDER's data is as of a Sunday, and ends eight days before it."""
    return f"{as_of - timedelta(days=8):%B %d, %Y} as of {as_of:%B %d, %Y}"


def age_label(group):
    return {"<1": "< 1 year", "NS": "Not Stated"}.get(group, f"{group} years")


def count(deaths):
    return "Suppressed" if 0 < deaths < 10 else f"{deaths:,}"


def weekly_rows(simulation, as_of, cause="all"):
    """(label, code) for week, sex and age, then the deaths as WONDER shows them."""
    rows = []
    for week, sex, group, deaths in simulation.reported(as_of).select("week_end", "sex", "age_group", cause).rows():
        if week <= as_of - timedelta(days=8):
            year, number = mmwr_week(week)
            when = (f"{year} Week {number:02d} ending {week:%B %d, %Y} (provisional)", f"{year}/{number:02d}")
            ages = (age_label(group), "1" if group == "<1" else group)
            rows.append((when, (sex.title(), sex[0].upper()), ages, count(deaths)))
    unknown_week = (f"{year} Week Not Available (provisional)", f"{year}/99")
    return [*rows, (when, ("Male", "M"), ("Not Stated", "NS"), "12"), (unknown_week, *rows[-1][1:3], "11")]


def export(rows, as_of, filters=(), shows_all=True):
    names = ("MMWR Week", "Sex", "Ten-Year Age Groups")
    lines = ["\t".join(['"Notes"', *(f'"{name}"\t"{name} Code"' for name in names), "Deaths", "Population"])]
    for *groups, deaths in rows:
        if shows_all or deaths not in ("0", "Suppressed"):
            labels = [f'"{text}"' for group in groups for text in group]
            lines.append("\t".join(["", *labels, deaths.replace(",", ""), "Not Applicable"]))
    footer = [
        *("---", f"Dataset: {PROVISIONAL}", "Query Parameters:", *filters, f"Group By: {'; '.join(names)}"),
        *("Show Totals: False", f"Show Zero Values: {shows_all}", f"Show Suppressed: {shows_all}", "---"),
        *(f"Query Date: {as_of + timedelta(days=4):%b %d, %Y} 1:02:03 PM", "---", "Caveats:"),
        f"1. Deaths occurring through {vintage(as_of)}.",
    ]
    return "\r\n".join([*lines, *(f'"{line}"' for line in footer), ""])


def reply(rows, as_of=None, selections=None, groups=BY_WEEK, database="D176"):
    """A label stands once for the rows that it spans, and each span ends in a total, which counts hidden deaths too."""

    def table(rows, depth):
        if depth == len(groups):
            return [f'<c v="{rows[0][-1]}"/><c v="Not Applicable"/>']
        lines = []
        for (label, _), span in groupby(rows, key=lambda row: row[depth]):
            first, *rest = table(list(span), depth + 1)
            lines += [f"<c l={quoteattr(label)}/>{first}", *rest]
        total = sum(5 if row[-1] == "Suppressed" else int(row[-1].replace(",", "")) for row in rows)
        return [*lines, f'<c c="{len(groups) - depth}"/><c dt="{total:,}"/><c dt="Not Applicable"/>']

    def each(template, codes):
        return "".join(template.format(code) for code in codes)

    chosen = "".join(
        f'<variable code="{database}.{name}">' + each('<value code="{}"/>', codes) + "</variable>"
        for name, codes in (selections or {}).items()
    )
    label = f'label="{PROVISIONAL}" vintage="{vintage(as_of)}"' if as_of else 'label="Underlying Cause of Death"'
    prefix = "UCD - " if as_of else ""
    lists = {"V2": "ICD-10 Codes", "V4": "ICD-10 113 Cause List"}
    variables = "".join(f'<variable code="{database}.{code}" label="{prefix}{name}"/>' for code, name in lists.items())
    return "".join(
        [
            f'<?xml version="1.0"?>\n<page><title>SIMULATED</title><dataset code="{database}" {label}>',
            f"{variables}</dataset><response>",
            f'<request query-date="Jan 2, 2030 1:02:03 PM"><variable-selections>{chosen}</variable-selections>',
            "<byvariables>" + each(f'<variable code="{database}.{{}}"/>', groups) + "</byvariables>",
            f'<measure-selections><measure code="{database}.M1"/><measure code="{database}.M2"/></measure-selections>',
            each('<parameter code="O_show_{}"><value>true</value></parameter>', ["zeros", "suppressed"]),
            '</request><data-table show-all-labels="false">' + each("<r>{}</r>\n", table(rows, 0)) + "</data-table>",
            "</response></page>",
        ]
    )

"""Invented rows in the layouts of the countries' publishers, and in the plain layout."""

WORLD = """iso3c,country_name,year,time,time_unit,deaths
FJI,Fiji,0,1,monthly,600.5
KOS,Kosovo,2020,2,monthly,801
SWE,Sweden,2020,53,weekly,2100.4
USA,United States,2020,53,weekly,80001
"""

SDMX_HEADER = "DATAFLOW,LAST UPDATE,freq,age,sex,unit,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"


def sdmx(table, *rows):
    return SDMX_HEADER + "".join(f"ESTAT:{table}(1.0),13/02/21 23:00:00,{row}\n" for row in rows)


BROAD_AGES = (
    "data_as_of,group,weekending_date,state,demographic_type,demographic_values,pathogen,deaths,total_deaths\n"
    + "".join(
        f"2021-02-17,By Week,2021-01-30,United States,{kind},{label},{pathogen},{deaths},{total}\n"
        for kind, label, covid, total in [
            ("Age Group", "0-17 years", "", 601),
            ("Age Group", "18-64 years", 3001, 15002),
            ("Age Group", "65+ years", 12001, 50003),
            ("Sex", "Female", 7001, 31004),
            ("Sex", "Male", 8005, 34605),
            ("Race/Ethnicity", "Hispanic", 2001, 7006),
        ]
        for pathogen, deaths in (("COVID-19", covid), ("Influenza", 12))
    )
)

TEXTS = {
    "world_mortality.csv": WORLD,
    "53g5-jf7x.csv": BROAD_AGES,
    "demo_r_mwk_20.csv": sdmx(
        "DEMO_R_MWK_20",
        "W,Y_LT20,F,NR,EL,2020-W53,11,p",
        "W,Y_GE80,F,NR,EL,2020-W53,1203,",
        "W,TOTAL,T,NR,AT,2021-W01,2001,",
    ),
    "demo_pjangroup.csv": sdmx("DEMO_PJANGROUP", "A,Y_LT5,T,NR,EL,2020,450001,", "A,TOTAL,T,NR,EL,2020,10700001,"),
    "own.csv": "place,week_end,sex,age_group,deaths,exposure\n"
    + "".join(f"North,2021-01-{day},{sex},65+,{day}1,19001.5\n" for day in (17, 24) for sex in ("female", "male")),
}

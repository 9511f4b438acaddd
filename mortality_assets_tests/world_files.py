"""Small made-up files in the layouts of the UN, JHU and `9bhg-hcku`, and a way to read them."""

from datetime import date, timedelta

from mortality_assets.errors import InputError
from mortality_assets.sources.decoding import decode
from mortality_assets.sources.registry import recognise
from mortality_assets.vocabulary.ages import AGE_GROUPS, TEN_YEAR_STARTS
from mortality_assets.vocabulary.places import US_STATE_IDS

UN_2019 = ("LocID,Location,VarID,Variant", "{number},{name},2,{variant}")
UN_2024 = (
    "SortOrder,LocID,Notes,ISO3_code,ISO2_code,SDMX_code,LocTypeID,LocTypeName,ParentID,Location,VarID,Variant",
    "1,{number},,{iso3},,{number},4,Country/Area,931,{name},2,{variant}",
)
_LOCATIONS = (
    {"number": 604, "iso3": "PER", "name": "Peru", "variant": "Medium"},
    {"number": 604, "iso3": "PER", "name": "Peru", "variant": "High"},
    {"number": 900, "iso3": "", "name": "World", "variant": "Medium"},
)

JHU_PLACES = [
    "UID,iso2,iso3,code3,FIPS,Admin2,Province_State,Country_Region,Lat,Long_,Combined_Key,Population",
    "156,CN,CHN,156,,,,China,0,0,,1000000",
    "15613,CN,CHN,156,,,Hubei,China,0,0,,50000",
    "15602,CN,CHN,156,,,Beijing,China,0,0,,20000",
    "344,HK,HKG,344,,,Hong Kong,China,0,0,,7000",
    "250,FR,FRA,250,,,,France,0,0,,60000",
    "638,RE,REU,638,,,Reunion,France,0,0,,900",
    "9999,,,,,,,Diamond Princess,,,,",
    "840,US,USA,840,,,,US,0,0,,300000",
    "84000036,US,USA,840,36,,New York,US,0,0,,19000",
    "84036001,US,USA,840,36001,Albany,New York,US,0,0,,300",
    "630,PR,PRI,630,72,,Puerto Rico,US,0,0,,3000",
]


def parse(folder, lines, name="file.csv"):
    (folder / name).write_text("\n".join(lines) + "\n")
    (document,) = decode(folder / name)
    if isinstance(document, InputError):
        raise document
    return recognise(document).parse(document)


def un_population(layout=UN_2019, width=5):
    """Each year of age has 1,000 males and 2,000 females, and 100+ as many as one group."""
    rows = [
        f"{layout[1].format(**place)},2020,2020.5,x,{age},{-1 if age == 100 else width},{width},{2 * width},{3 * width}"
        for place in _LOCATIONS
        for age in range(0, 101, width)
    ]
    return [f"{layout[0]},Time,MidPeriod,AgeGrp,AgeGrpStart,AgeGrpSpan,PopMale,PopFemale,PopTotal", *rows]


def un_life_tables(rates, layout=UN_2019):
    """For each period, a table with one constant death rate."""
    rows = []
    for place in _LOCATIONS:
        for period, rate in rates.items():
            for number, sex in enumerate(("Male", "Female", "Total"), start=1):
                for age in (0, 1, *range(5, 101, 5)):
                    lx = 100_000 * 2.718281828459045 ** (-rate * age)
                    rows.append(f"{layout[1].format(**place)},{period},{number},{sex},{age},{lx:.6f},1,{1 / rate:.6f}")
    return [f"{layout[0]},Time,SexID,Sex,AgeGrpStart,lx,Lx,ex", *rows]


def _days(first, count):
    days = [first + timedelta(days=n) for n in range(count)]
    return ",".join(f"{day.month}/{day.day}/{day:%y}" for day in days)


def jhu_global(rows, first=date(2020, 3, 1)):
    """`rows` maps "province,country" to its cumulative deaths."""
    header = f"Province/State,Country/Region,Lat,Long,{_days(first, len(next(iter(rows.values()))))}"
    return [header, *(f"{name},0,0,{','.join(map(str, deaths))}" for name, deaths in rows.items())]


def jhu_us(counties, first=date(2020, 3, 1)):
    """`counties` lists (state, cumulative deaths). Every state also gets a county without deaths."""
    length = len(counties[0][1])
    rows = [*counties, *((state, [0] * length) for state in US_STATE_IDS)]
    header = f"UID,iso3,Admin2,Province_State,Country_Region,Population,{_days(first, length)}"
    return [header, *(f"{n},USA,c{n},{state},US,9,{','.join(map(str, d))}" for n, (state, d) in enumerate(rows))]


def covid_by_age(areas, stamp="03/10/2021,01/01/2020,03/06/2021,By Total"):
    """`areas` maps a name to each sex's total and then its count at each age. None is a blank."""
    ages = ["All Ages", *(f"{group} years" for group in AGE_GROUPS), "0-17 years"]
    rows = [
        f"{stamp},{area},{sex},{group},{'' if deaths is None else deaths},0"
        for area, counts in areas.items()
        for sex in ("Female", "Male", "All Sexes")
        for group, deaths in zip(ages, [*counts, 77], strict=True)
    ]
    return ["Data As Of,Start Date,End Date,Group,State,Sex,Age Group,COVID-19 Deaths,Pneumonia Deaths", *rows]


def by_sex_and_age(prefix, value, ages=TEN_YEAR_STARTS):
    """Rows of a plain layout. `value` is a number, or a function of age."""
    return [
        f"{prefix},{sex},{age},{value(age) if callable(value) else value}" for sex in ("female", "male") for age in ages
    ]

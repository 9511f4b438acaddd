"""Place ids: a country's ISO 3166 alpha-3 code, or two letters and a number for a region, such as US36."""

import pycountry

from mortality_assets.vocabulary.states import STATE_BY_FIPS

UNITED_STATES = "USA"
CHANNEL_ISLANDS = "CHI"
KOSOVO = "XKX"

COUNTRY_BY_NUMBER: dict[int, str] = {
    **{int(country.numeric): country.alpha_3 for country in pycountry.countries},
    830: CHANNEL_ISLANDS,
    412: KOSOVO,
}
"""By ISO 3166 numeric code, which is the UN's `LocID`, and by the UN's own code for two places that ISO lacks."""

US_STATE_IDS = {state: f"US{fips:02}" for fips, state in STATE_BY_FIPS.items()}
"""The states and the District of Columbia by name, numbered by FIPS code."""

_CHINA = """
    Beijing, Tianjin, Hebei, Shanxi, Inner Mongolia, Liaoning, Jilin, Heilongjiang, Shanghai, Jiangsu, Zhejiang, Anhui,
    Fujian, Jiangxi, Shandong, Henan, Hubei, Hunan, Guangdong, Guangxi, Hainan, Chongqing, Sichuan, Guizhou, Yunnan,
    Tibet, Shaanxi, Gansu, Qinghai, Ningxia, Xinjiang
"""
CHINESE_PROVINCE_IDS = {name.strip(): f"CN{n:02}" for n, name in enumerate(_CHINA.split(","), start=1)}
"""Numbered in the order of China's statistical yearbooks, as Heuveline and Tzen number them."""

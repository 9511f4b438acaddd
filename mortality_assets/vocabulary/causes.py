"""Underlying causes of death, and the age groups in which CDC publishes them by month."""

from datetime import date

from mortality_assets.vocabulary.ages import age_labels

AGE_STARTS = (0, 5, 15, 25, 35, 45, 55, 65, 75, 85)
CAUSE_AGE_GROUPS = age_labels(AGE_STARTS)
NOT_STATED = "not stated"

ALL = "all"
NATURAL = "natural"
EXTERNAL = "external"
COVID = "covid_underlying"
FIRST_COVID_MONTH = date(2020, 1, 1)
"""No US death has the code U07.1 before it."""

ICD_CODES = {
    "influenza_pneumonia": "J09-J18",
    "other_respiratory": "J00-J06,J30-J47,J67,J70-J98",
    "heart_disease": "I00-I09,I11,I13,I20-I51",
    "cerebrovascular": "I60-I69",
    "cancer": "C00-C97",
    "alzheimers": "G30",
    "diabetes": "E10-E14",
    EXTERNAL: "V01-Y89",
    NATURAL: "A00-R99,U07",
    COVID: "U07.1",
    "chronic_lower_respiratory": "J40-J47",
    "remaining_respiratory": "J00-J06,J30-J39,J67,J70-J98",
    "septicemia": "A40-A41",
    "kidney_disease": "N00-N07,N17-N19,N25-N27",
    "ill_defined": "R00-R99",
    "accidents": "V01-X59,Y85-Y86",
    "traffic": "V02-V04,V09.0,V09.2,V12-V14,V19.0-V19.2,V19.4-V19.6,V20-V79,V80.3-V80.5,V81.0-V81.1,V82.0-V82.1,"
    "V83-V86,V87.0-V87.8,V88.0-V88.8,V89.0,V89.2",
    "suicide": "X60-X84,Y87.0",
    "homicide": "X85-Y09,Y87.1",
    "overdose": "X40-X44,X60-X64,X85,Y10-Y14",
}
"""Causes overlap: never sum over them."""

GROUPS = tuple(ICD_CODES)[:8]
"""Glei's eight groups, which do not overlap."""
RESPIRATORY_PARTS = ("chronic_lower_respiratory", "remaining_respiratory")
"""CDC publishes `other_respiratory` as these two."""
INJURIES = (EXTERNAL, "accidents", "traffic", "suicide", "homicide", "overdose")
"""Deaths that wait for an investigation. Until it ends they count as `ill_defined`, and so as `natural`."""

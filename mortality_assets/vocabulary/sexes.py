"""The two sexes of US vital statistics, and how publishers spell them."""

from typing import Literal

Sex = Literal["female", "male"]
SEXES: tuple[Sex, ...] = ("female", "male")
SEX_SPELLINGS: dict[str, str] = {"f": "female", "female": "female", "m": "male", "male": "male"}

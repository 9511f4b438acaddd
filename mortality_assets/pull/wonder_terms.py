"""The user's agreement to WONDER's data use restrictions, without which it is never contacted."""

from mortality_assets.atomic import write_atomically
from mortality_assets.home import Home
from mortality_assets.pull.item import today

RESTRICTIONS = (
    "CDC WONDER's data may be used only for statistical reporting and analysis. You must not try to identify anyone, "
    "nor publish counts of 9 or fewer or rates based on them. The terms are at https://wonder.cdc.gov/datause.html"
)
_AGREEMENT = "wonder_agreement.txt"


def has_agreed(home: Home) -> bool:
    """Whether the user has accepted WONDER's data use restrictions in this home."""
    return (home.raw / _AGREEMENT).exists()


def agree(home: Home) -> None:
    """Records the user's agreement. Deleting the file withdraws it."""
    home.prepare()
    write_atomically(home.raw / _AGREEMENT, f"Accepted on {today()}: {RESTRICTIONS}\n".encode())

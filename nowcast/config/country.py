"""A region's country, which gives its public holidays."""

from datetime import date
from functools import cache
from typing import Annotated

from pydantic import AfterValidator


@cache
def public_holidays(country: str, year: int) -> frozenset[date]:
    """`country` is an ISO 3166 code, such as DE, or DE-BY for one of its states."""
    # Only a region with a country pays for the import.
    import holidays

    nation, _, part = country.partition("-")
    return frozenset(holidays.country_holidays(nation, subdiv=part or None, years=year))


def check_country(code: str) -> str:
    """Returns the code in capitals, if its holidays are known."""
    import holidays

    nation, dash, part = code.upper().partition("-")
    parts = holidays.list_supported_countries().get(nation)
    if parts is None:
        raise ValueError(
            'must be the ISO 3166 code of a country, such as "DE", or of a state, such as "DE-BY"'
        )
    if dash and part not in parts:
        listed = ", ".join(f"{nation}-{each}" for each in parts if each.isupper() or each.isdigit())
        raise ValueError(f"must be {nation}" + (f" or one of {listed}" if listed else ", with no state"))
    return code.upper()


Country = Annotated[str, AfterValidator(check_country)]

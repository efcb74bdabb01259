"""The paper's claims on the width of the Z', its branching ratios, and the peak ratio."""

from collections.abc import Mapping

import pandas as pd

from analysis_utils.analysis.published import paper_table, paper_values
from analysis_utils.chapters.claims.verdicts import ROUNDED, Claim, Stated, about
from analysis_utils.model import ZPrime
from analysis_utils.statistics import Measured
from analysis_utils.statistics.measured import lookup

_LAST_DIGIT = 0.001  # of the paper's branching ratios
AS_INFERRED, AS_CAPTIONED = "Peak over total", "Peak over off-peak"
_KINDS = {"signal": "signal", "total": "with background"}
_BRANCHING = {"br_mumu": "Branching ratio to muons", "br_invisible": "Invisible branching ratio"}


def table_2_claims(tables: Mapping[str, pd.DataFrame]) -> list[Claim]:
    """The claims that ``table_2`` decides, be it live or recorded."""
    published = paper_table("peak_ratio").set_index("dm_charge")
    claims = [_width_claim()]
    if "peak_ratio_search_network" in tables:
        searching = tables["peak_ratio_search_network"]
        claims += _peak_claims(searching, "fraction", AS_INFERRED, decides=True)
        claims += _peak_claims(searching, "ratio", AS_CAPTIONED, decides=False)
    if "fraction_signal" in (own := tables["peak_ratio_scaled"]):
        claims += _peak_claims(own, "fraction", "Peak over total by our tagger", decides=False)
    for column, name in _BRANCHING.items():
        for charge, value in published[column].items():
            claims.append(
                Claim(
                    quantity=rf"{name}, $q_\mathrm{{DM}}$ = {charge}",
                    stated=Stated(f"{value:g}", low=value - _LAST_DIGIT, high=value + _LAST_DIGIT),
                    ours=lookup(tables["peak_ratio"], column, dm_charge=charge),
                    finding="widths",
                )
            )
    claims.append(_luminosity_claim(tables["peak_separation"]))
    return claims


def _peak_claims(ours: pd.DataFrame, prefix: str, name: str, decides: bool) -> list[Claim]:
    """The six numbers of Table 2, read as the columns of ``ours`` that have this ``prefix``."""
    published = paper_table("peak_ratio").set_index("dm_charge")
    return [
        Claim(
            quantity=rf"{name}, {words}, $q_\mathrm{{DM}}$ = {charge}",
            stated=about(value),
            ours=lookup(ours, f"{prefix}_{kind}", dm_charge=charge),
            finding="peak_ratio",
            decides=decides,
            series=f"{name}, {words}",
        )
        for kind, words in _KINDS.items()
        for charge, value in published[f"ratio_{kind}"].items()
    ]


def _width_claim() -> Claim:
    paper = paper_values()
    model = ZPrime(mass=100.0, coupling=paper["simulated_coupling"])
    return Claim(
        quantity="Width over mass at $g$ = 1",
        stated=about(paper["width_over_mass"]),
        ours=Measured(model.total_width / model.mass, 0.0),
        finding="widths",
    )


def _luminosity_claim(separation: pd.DataFrame) -> Claim:
    least = paper_values()["luminosity_to_tell_dm_charge"]
    sigma = separation["sigma"].iloc[0]
    return Claim(
        quantity=rf"Luminosity to tell $q_\mathrm{{DM}}$ = 2 from 0 at {sigma:g}σ [fb$^{{-1}}$]",
        stated=Stated(f"at least {least}", low=least * (1 - ROUNDED)),
        ours=lookup(separation, "luminosity"),
        finding="luminosity",
    )

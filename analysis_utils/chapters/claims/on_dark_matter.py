"""The paper's claims on the width of the Z', its branching ratios, and the peak ratio."""

from collections.abc import Mapping

import pandas as pd

from analysis_utils.analysis.published import paper_table, paper_values
from analysis_utils.chapters.claims.verdicts import ROUNDED, Claim, Stated, about
from analysis_utils.model import ZPrime
from analysis_utils.statistics import Measured
from analysis_utils.statistics.measured import lookup

_LAST_DIGIT = 0.001  # of the paper's branching ratios
_PEAK_RATIOS = {"ratio_signal": "Peak ratio, signal", "ratio_total": "Peak ratio, with background"}
_BRANCHING = {"br_mumu": "Branching ratio to muons", "br_invisible": "Invisible branching ratio"}


def table_2_claims(tables: Mapping[str, pd.DataFrame]) -> list[Claim]:
    """The claims that ``peak_tables`` decide, be they live or recorded."""
    published = paper_table("peak_ratio").set_index("dm_charge")
    claims = [_width_claim()]
    for column, name in _PEAK_RATIOS.items():
        for charge, value in published[column].items():
            claims.append(
                Claim(
                    quantity=rf"{name}, $q_\mathrm{{DM}}$ = {charge}",
                    stated=about(value),
                    ours=lookup(tables["peak_ratio_scaled"], column, dm_charge=charge),
                    finding="peak_ratio",
                )
            )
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

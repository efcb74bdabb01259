"""The limits of our best searches on a user's own signal, as a page shows them."""

import pandas as pd

from analysis_utils.analysis.own_searches import OWN_DETECTOR, PEAK_FIT
from analysis_utils.analysis.recorded.cms_recast import CMS_SEARCH
from analysis_utils.book.tables import labelled
from analysis_utils.book.text import escape
from analysis_utils.book.words import listed
from analysis_utils.statistics import Status
from analysis_utils.statistics.measured import lookup

_SEARCH_NAMES = {CMS_SEARCH: "CMS recast", PEAK_FIT: "Peak fit"}
_MOST_SIGNALS = 3  # that the sentences name


def own_searches_layout(searches: pd.DataFrame) -> pd.DataFrame:
    """The table of ``own_searches``, without a status that is all the same."""
    headers = {
        "sample": "Signal",
        "search": "Search",
        "detector": "Detector",
        "sigma_expected_fb": "Expected [fb]",
        "sigma_observed_fb": "Observed [fb]",
    }
    if (searches["status"] != Status.OK).any():
        headers["status"] = "Status"
    return labelled(searches.assign(search=searches["search"].map(_SEARCH_NAMES)), headers)


def own_searches_in_words(searches: pd.DataFrame) -> str:
    """What the two searches say of the first signals, and which files kept their own detector."""
    names = list(searches["sample"].unique())
    sentences = [
        _on_one_signal(name, searches[searches["sample"] == name]) for name in names[:_MOST_SIGNALS]
    ]
    reconstructed = searches.loc[searches["detector"] == OWN_DETECTOR, "sample"].unique()
    if len(reconstructed):
        sentences.append(
            f"The events of {listed([f'“{escape(name)}”' for name in reconstructed])} were"
            " reconstructed already, and keep their own detector. Their limits hold only as far as"
            " that is like the one which the backgrounds have met."
        )
    return " ".join(sentences)


def _on_one_signal(name: str, searches: pd.DataFrame) -> str:
    signal = f"“{escape(name)}”"
    observed = lookup(searches, "sigma_observed_fb", search=CMS_SEARCH)
    sigma = searches["sigma_fb"].iloc[0]
    if observed.is_known:
        verdict = "excluded" if sigma > observed.value else "still allowed"
        text = (
            f"In our recast, CMS's data exclude {signal} above {observed} fb, so its"
            f" {float(f'{sigma:.3g}'):,g} fb are {verdict}."
        )
    else:
        text = f"The CMS recast sets no limit on {signal}, and the table says why."

    expected = lookup(searches, "sigma_expected_fb", search=PEAK_FIT)
    if not expected.is_known:
        return text
    luminosity = lookup(searches, "luminosity", search=PEAK_FIT).value
    return f"{text} With {luminosity:,g} fb⁻¹, the peak fit would exclude it above {expected} fb."

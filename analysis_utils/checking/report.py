"""A verdict as text for the terminal."""

import textwrap
from collections.abc import Mapping
from typing import Any

BOUND_NAMES = {
    "trident": "neutrino tridents",
    "g-2_2021": "the muon's g-2 of 2021, superseded",
    "g-2_2025": "the muon's g-2 of 2025",
    "atlas_4mu": "ATLAS, four muons",
    "cms_4mu": "CMS, four muons",
    "tau_decay": "tau decays",
    "z_pole": "the Z's couplings at LEP",
    "cms_3l": "CMS, three leptons, our recast",
    "lz": "LZ, dark matter on xenon",
}
_LINE = 88


def verdict_text(verdict: Mapping[str, Any]) -> str:
    """The fields of a ``PointVerdict`` in words, with the answer first."""
    paragraphs = [_answer(verdict), _bounds(verdict), _reach(verdict)]
    if verdict["dm_charge"]:
        paragraphs.append(_dark_matter(verdict))
    if verdict["notes"]:
        paragraphs.append("\n".join(map(_wrapped, verdict["notes"])))
    missing = [f"  {search}" for search in verdict["missing_searches"]]
    paragraphs.append(
        "\n".join(["We have no numbers for these, and they may exclude it:", *missing])
    )
    return "\n\n".join(paragraphs)


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _LINE)


def _answer(verdict: Mapping[str, Any]) -> str:
    point = f"A Z′ of {verdict['mass']:g} GeV with g = {verdict['coupling']:g}"
    if not verdict["perturbative"]:
        point += " is not perturbative, and"
    if verdict["excluded_by"]:
        answer = f"{point} is excluded by {', '.join(verdict['excluded_by'])}."
    else:
        answer = f"{point} is allowed by the bounds that we have."
    width = f"It is {verdict['width']:.3g} GeV wide"
    if verdict["dm_charge"]:
        width += f", and decays to dark matter {verdict['br_dark']:.1%} of the time"
    return f"{_wrapped(answer)}\n{width}."


def _bounds(verdict: Mapping[str, Any]) -> str:
    lines = ["The largest coupling that each bound allows, at 95% CL:"]
    for name, limit in verdict["bounds"].items():
        if name == "lz" and not verdict["dm_charge"]:
            continue
        shown = "not covered" if limit is None else f"{limit:.3g}"
        if name == "cms_3l" and verdict["cms_3l_error"]:
            shown += f" ± {verdict['cms_3l_error']:.0%}"
        mark = "excludes it" if name in verdict["excluded_by"] else ""
        lines.append(f"  {name:<11}{BOUND_NAMES[name]:<36}{shown:<15}{mark}".rstrip())
    return "\n".join(lines)


def _reach(verdict: Mapping[str, Any]) -> str:
    source = f"Our searches are interpolated from {verdict['origin']}."
    if verdict["reach_error"]:
        source += (
            f" The reach has a Monte Carlo error of {verdict['reach_error']:.0%} or somewhat more"
            " on g, and several times that on the luminosity."
        )
    return (
        f"The data that our three-muon search needs at {verdict['sqrt_s'] / 1000:g} TeV:\n"
        f"  to exclude it at 95% CL   {verdict['exclusion']}\n"
        f"  to discover it at 5σ      {verdict['discovery']}\n"
        f"{_wrapped(source)}"
    )


def _dark_matter(verdict: Mapping[str, Any]) -> str:
    spin = "Dirac" if verdict["dm_spin"] == "dirac" else "Scalar"
    sigma = verdict["sigma_proton_cm2"]
    return (
        f"{spin} dark matter of {verdict['dm_mass']:g} GeV and charge {verdict['dm_charge']:g}:\n"
        f"  relic density             {verdict['relic']}\n"
        f"  cross section on protons  {'not covered' if sigma is None else f'{sigma:.3g} cm²'}"
    )

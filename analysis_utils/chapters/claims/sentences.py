"""What the chapter says of its results."""

import math

import pandas as pd

from analysis_utils.analysis.counting.curves import method_limits
from analysis_utils.analysis.published import RecordedRun, paper_values
from analysis_utils.book.tables import CHANNEL_NAMES
from analysis_utils.book.words import across_masses, how_much_stronger, listed
from analysis_utils.chapters.claims.cross_checks import (
    DILUTED_MASS,
    DILUTING_CHARGE,
    OFF_SHELL_BELOW,
    OFF_SHELL_MASS,
    CrossChecks,
    heaviest_claimed,
)
from analysis_utils.chapters.claims.evidence import departures
from analysis_utils.chapters.claims.judgement import Judgement
from analysis_utils.chapters.claims.layouts import deciding_values
from analysis_utils.chapters.claims.on_dark_matter import AS_CAPTIONED, AS_INFERRED
from analysis_utils.chapters.claims.on_limits import (
    GAIN_ON_EXPECTED,
    GAIN_ON_OBSERVED,
    RECORDED_RUN,
    THIS_BUILD,
)
from analysis_utils.chapters.claims.verdicts import ALIKE, HIGHER_AUC, MISSING_FROM_LIST, ROUNDED
from analysis_utils.settings import Settings
from analysis_utils.statistics import Measured, limit_ratios, mean_ratio
from analysis_utils.statistics.measured import lookup

_PARTS = {
    "3mu": "the three-muon search",
    "2mu": "the two-muon network",
    "peak_ratio": "the peak ratio",
    "side_studies": "two side studies",
}
_TOO_FEW_EVENTS = "This build has too few simulated events to measure that."


def answer(judged: Judgement) -> str:
    """How many findings have each verdict."""
    counts = judged.counts
    whole = counts["reproduced"] + counts["assumed"]
    total = len(judged.findings)
    confirmed = whole + counts["partly"] > 0.7 * total
    verdict = "Largely, yes." if confirmed else "This run cannot confirm it."
    others = {
        "not_reproduced": "do not reproduce",
        "untestable": "cannot test",
        "errors": "find an error in",
    }
    clauses = [f"{words} {counts[name]}" for name, words in others.items() if counts[name]]
    rest = f" We {listed(clauses)}." if clauses else ""
    assumed = (
        f", {counts['assumed']} of them under a stated assumption," if counts["assumed"] else ""
    )
    return (
        f"{verdict} Of its {total} findings, we reproduce {whole} in full{assumed} and"
        f" {counts['partly']} in part.{rest}"
    )


def changed_conditions(settings: Settings) -> str:
    """A sentence on how a run departs from the paper's conditions; empty if it does not."""
    names = [f"`{name}`" for name in departures(settings)]
    if not names:
        return ""
    return f"This build changes {listed(names)}, so only the recorded run judges the paper."


def tolerances() -> str:
    """How a number of the paper becomes an accepted range."""
    return (
        f"A quoted number may be off by {ROUNDED:.0%}, and an AUC may be higher by {HIGHER_AUC:g}."
        f" Limits that are called alike may differ by {ALIKE:.0%}, and a list of top features may"
        f" lack {MISSING_FROM_LIST}. A limit that is said to beat another gets no allowance."
    )


def about_recorded_run(run: RecordedRun) -> str:
    """The source, the content and the size of a recorded run."""
    settings = run.settings
    samples = run.tables["samples"]
    trained = ["SM background", *(f"Z′ {mass:g} GeV" for mass in settings.trained_masses)]
    rows = samples[(samples["met_min"] == settings.met_cuts[0]) & samples["sample"].isin(trained)]
    events = rows.groupby("channel", sort=False)["preselected"].sum()
    sizes = [
        f"{count / 1e6:.1f} million events in {CHANNEL_NAMES[str(channel)]}"
        for channel, count in events.items()
    ]
    parts = [name for part, name in _PARTS.items() if part in run.record["cpu_time_s_by_part"]]
    return (
        "The *recorded run* comes with the package, and was made by"
        f" `lmutau record --profile {settings.profile}`."
        f" It holds {listed(parts)}. It has {listed(sizes)}, of which"
        f" {settings.train_fraction:.0%} are for training. Each main classifier has the paper's"
        f" hyperparameters and {settings.training_replicas} trainings."
    )


def recorded_over_build(runs: pd.DataFrame) -> Measured:
    """The mean ratio of the network's limits in the two ``runs`` of ``beside_recorded``."""
    return mean_ratio(_network(runs, RECORDED_RUN), _network(runs, THIS_BUILD))


def against_recorded_run(runs: pd.DataFrame, recorded: RecordedRun, settings: Settings) -> str:
    """How the network's limits in the two ``runs`` compare, and at which luminosities."""
    luminosities = (
        f"The recorded run is for {recorded.settings.luminosity:g} fb⁻¹, and this build for"
        f" {settings.luminosity:g} fb⁻¹."
    )
    if recorded.settings.luminosity == settings.luminosity:
        luminosities = f"Both runs are for {settings.luminosity:g} fb⁻¹."
    ratio = recorded_over_build(runs)
    if not ratio.is_known:
        return luminosities
    by_mass = limit_ratios(_network(runs, RECORDED_RUN), _network(runs, THIS_BUILD))
    return (
        f"{luminosities} On average over the masses, the recorded network's limit is"
        f" {how_much_stronger(ratio)} this build's. The ratio runs {across_masses(by_mass)}."
    )


def _network(runs: pd.DataFrame, run: str) -> pd.DataFrame:
    return method_limits(runs[runs["run"] == run], method="nn")


def few_events_at_high_mass(checks: CrossChecks) -> str:
    """The best limit that the events of the heaviest signal could give."""
    best = checks.heaviest
    if not best.over_trident.is_known:
        return _TOO_FEW_EVENTS
    return (
        f"At {heaviest_claimed():g} GeV and $g$ = 1, {best.events.value:.1f} signal events pass the"
        f" preselection in {paper_values()['luminosity']:g} fb⁻¹. Even with all of them kept and no"
        f" background, a valid limit would be {how_much_stronger(best.over_trident)} the paper's"
        " trident bound."
    )


def gains_in_words(numbers: pd.DataFrame) -> str:
    """The gain on earlier searches, from the ``numbers`` on that topic of a ``Judgement``."""
    values = deciding_values(numbers)
    sentences = []
    for series, limits in ((GAIN_ON_EXPECTED, "expected"), (GAIN_ON_OBSERVED, "observed")):
        rows = values[values["series"] == series]
        if len(rows):
            sentences.append(f"On the {limits} limits, the gain runs {across_masses(rows)}.")
    return " ".join(sentences) or _TOO_FEW_EVENTS


def table_2_readings(numbers: pd.DataFrame) -> str:
    """How far each reading of Table 2 is from it, by the ``numbers`` of a ``Judgement``."""
    values = deciding_values(numbers)
    quoted = (values["low"] + values["high"]) / 2
    largest = (values["ratio"] / quoted - 1).abs().groupby(values["series"]).max().dropna()
    return " ".join(
        f"As {reading.lower()}, the signal's numbers differ from the paper's by up to"
        f" {largest[f'{reading}, signal']:.0%}, and those with background by up to"
        f" {largest[f'{reading}, with background']:.0%}."
        for reading in (AS_INFERRED, AS_CAPTIONED)
        if {f"{reading}, signal", f"{reading}, with background"} <= set(largest.index)
    )


def peak_ratio_and_coupling(checks: CrossChecks, settings: Settings) -> str:
    """How the signal's peak ratio changes between the run's coupling and the simulated one."""
    if not checks.peak_ratio_change.is_known:
        return "This build has no peak ratio at $g$ = 1 to compare with."
    return (
        f"Before any tagging, the signal's peak ratio at $g$ = 1 is {checks.peak_ratio_change}"
        f" times that at $g$ = {settings.dm_coupling:g}."
    )


def off_shell_signal(checks: CrossChecks, settings: Settings) -> str:
    """How much of the signal has no real Z', and how that part scales."""
    if not (checks.off_shell_share.is_known and math.isfinite(checks.off_shell_power)):
        return _TOO_FEW_EVENTS
    return (
        f"At {OFF_SHELL_MASS:g} GeV and $g$ = {settings.coupling:g},"
        f" {checks.off_shell_share.value:.0%} of the preselected signal has a four-lepton mass"
        f" below {OFF_SHELL_BELOW:g} GeV, too little for a real $Z'$. That part grows as"
        f" $g^{{{checks.off_shell_power:.1f}}}$."
    )


def threshold_bias(checks: CrossChecks) -> str:
    """What choosing the threshold on the test set does to the limit."""
    ratio = Measured(1, 0).over(checks.optimism)
    if checks.optimism_by_mass is None or not ratio.is_known:
        return _TOO_FEW_EVENTS
    most = checks.optimism_by_mass.nlargest(1, "ratio")
    return (
        "If we choose our thresholds in that way, our limits are on average"
        f" {how_much_stronger(ratio)} those with a threshold from separate events. Over both"
        f" classifiers and each cut, the largest gain is a factor of {lookup(most, 'ratio')}, at"
        f" {most['mass'].item():g} GeV."
    )


def dilution_by_dark_decays(checks: CrossChecks) -> str:
    """Whether the signal falls as three times the branching ratio to muons."""
    if not checks.dilution.is_known:
        return _TOO_FEW_EVENTS
    expected = 3 * checks.diluted_branching
    return (
        f"As a check, a dark charge of {DILUTING_CHARGE:g} multiplies our {DILUTED_MASS:g} GeV"
        f" signal by {checks.dilution.value:.2f}, against $3B$ = {expected:.2f}."
    )

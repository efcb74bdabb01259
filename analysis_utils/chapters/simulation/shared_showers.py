"""Events that share their showers, against events that Pythia showered one by one."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis_utils.analysis.counting.scan import ThresholdScan, run_counting
from analysis_utils.analysis.samples.production import Production
from analysis_utils.analysis.samples.sample import Chunks, Sample
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.training import PAPER_CLASSIFIERS, Training
from analysis_utils.book.tables import METHOD_NAMES, labelled
from analysis_utils.chapters.simulation.agreement import (
    furthest_ratio,
    left_unmeasured,
    measured_rows,
    per_cent_off,
)
from analysis_utils.classifiers import Hyperparameters, train_classifier
from analysis_utils.classifiers.training import HELD_OUT_ONE_IN
from analysis_utils.events import twins_of
from analysis_utils.features import FEATURES
from analysis_utils.generator import Integrand, SearchBias, Setup, parse_process
from analysis_utils.model import ZPrime
from analysis_utils.runner import Task, derive_seed, step
from analysis_utils.settings import Settings
from analysis_utils.statistics import CountingExperiment, Measured, Scored, auc
from analysis_utils.statistics.measured import UNMEASURED, tabulate
from analysis_utils.statistics.weighted import weighted_mean, weighted_sum

_MET_MIN = 100.0  # GeV
_TREES = Hyperparameters(gbdt_trees=80, gbdt_depth=4, gbdt_learning_rate=0.1)
# The columns of shared_over_own: each in words, and its value if sharing changes nothing.
_COMPARED = {
    "yield_ratio": ("ratio of yields", 1.0),
    "met_ratio": ("ratio of the shares at high missing energy", 1.0),
    "auc": ("AUC", 0.5),
}


class ShowerPair(NamedTuple):
    """Two independent samples of one process: with ``shared`` showers, and with their ``own``."""

    shared: Sample
    own: Sample


def judged_samples(study: Study) -> list[ShowerPair]:
    """Pairs of samples, with shared showers and with their own.

    They are the 3mu background, the lightest and the heaviest trained signal, and a tau pair with a
    muon and a neutrino in the 2mu channel.
    """
    settings = study.settings
    size = settings.judge_events
    changes = {"shared_showers": 0, "seed": derive_seed(settings.seed, "judge")}
    alone = Production(settings.model_copy(update=changes), study.experiment)

    (background,) = study.backgrounds("3mu")
    light = study.signal("3mu", min(settings.trained_masses))
    heavy = study.signal("3mu", max(settings.trained_masses))
    taus = Integrand(
        final_states=(parse_process("ta+ ta- mu+ vm"), parse_process("ta- ta+ mu- vm~")),
        part="zprime",
        model=ZPrime(mass=200, coupling=1),
        setup=Setup(sqrt_s=study.experiment.sqrt_s),
        bias=SearchBias(muons=2, hard_scale=950),
    )
    name = "ττμν, Z′ 200 GeV"
    return [
        ShowerPair(shared=background, own=alone.simulate("3mu", None, 5 * size)),
        ShowerPair(shared=light, own=alone.simulate("3mu", light.model, 3 * size)),
        ShowerPair(shared=heavy, own=alone.simulate("3mu", heavy.model, 2 * size)),
        ShowerPair(
            shared=study.production.sample_of(name, "2mu", [((taus,), 10 * size)]),
            own=alone.sample_of(name, "2mu", [((taus,), 5 * size)]),
        ),
    ]


def shower_check_tasks(study: Study) -> list[Task[Any]]:
    """What ``shared_over_own`` and ``limits_on_own_showers`` need."""
    pairs = judged_samples(study)
    return [*_telling_tasks(study, pairs), *_scoring_tasks(study, pairs)]


def _telling_tasks(study: Study, pairs: list[ShowerPair]) -> list[Task[Measured]]:
    seed = derive_seed(study.settings.seed, "two samples")
    return [
        _tell_apart(shared.chunks(), own.chunks(), shared.channel, seed) for shared, own in pairs
    ]


def _scoring_tasks(study: Study, pairs: list[ShowerPair]) -> list[Task[Any]]:
    samples = [sample for pair in pairs for sample in pair]
    return study.tasks(samples, _trainings(study.settings))


def _trainings(settings: Settings) -> list[Training]:
    return [Training("3mu", settings.met_cuts[0], kind) for kind in PAPER_CLASSIFIERS]


def shared_over_own(study: Study) -> pd.DataFrame:
    """Ratios of the preselected yield and of its share above 100 GeV of missing ET.

    ``auc`` is that of boosted trees that try to tell the two kinds of events apart.
    """
    pairs = judged_samples(study)
    areas = study.compute(_telling_tasks(study, pairs), "Comparing showers")
    rows = []
    for pair, area in zip(pairs, areas, strict=True):
        shared = study.events(pair.shared, columns=())
        own = study.events(pair.own, columns=())
        rows.append(
            {
                "sample": pair.shared.name,
                "yield_ratio": _total(shared).over(_total(own)),
                "met_ratio": _high_met_share(shared).over(_high_met_share(own)),
                "auc": area,
            }
        )
    return tabulate(rows)


def _total(events: pd.DataFrame) -> Measured:
    return weighted_sum(events["weight"], events["split"])


def _high_met_share(events: pd.DataFrame) -> Measured:
    return weighted_mean(events["met"] > _MET_MIN, events["weight"], events["split"])


@step("classifiers", seconds=2)
def _tell_apart(shared: Chunks, own: Chunks, channel: str, seed: int) -> Measured:
    """Each event is scored by trees that were trained on the twins of its shower.

    The AUC is unmeasured if either kind has too few events to train on.
    """
    features = FEATURES[channel]
    own_events = own.table(features)
    shared_events = shared.table(features)
    kept = min(len(shared_events), 3 * len(own_events))
    shared_events = shared_events.sample(kept, random_state=np.random.default_rng(seed))

    table = pd.concat([shared_events, own_events], ignore_index=True)
    is_shared = np.arange(len(table)) < len(shared_events)
    _, twin = twins_of(table["split"])
    folds = (twin > 0, twin < 0)
    counts = [(fold & kind).sum() for fold in folds for kind in (is_shared, ~is_shared)]
    if min(counts) < HELD_OUT_ONE_IN:
        return UNMEASURED

    table["weight"] /= table.groupby(is_shared)["weight"].transform("sum")
    score = np.empty(len(table))
    for fold in folds:
        events = table[fold]
        trees = train_classifier(
            kind="gbdt",
            table=events,
            label=is_shared[fold],
            weight=events["weight"],
            features=features,
            hyperparameters=_TREES,
            seed=seed,
        )
        score[~fold] = trees.score(table[~fold])
    table["score"] = score
    return auc(Scored.of(table[is_shared]), Scored.of(table[~is_shared]))


def limits_on_own_showers(study: Study) -> pd.DataFrame:
    """The limits of the paper's 3mu classifiers, on the test set and on events showered alone.

    Both use one threshold, which leaves enough background also in the smaller sample.
    """
    settings = study.settings
    pairs = [pair for pair in judged_samples(study) if pair.shared.channel == "3mu"]
    study.run(_scoring_tasks(study, pairs), "Simulating and training")
    background, *signals = pairs

    shared_events = len(study.events(background.shared, columns=()))
    own_events = len(study.events(background.own, columns=()))
    selection_events = shared_events * (1 - settings.train_fraction) / 2
    scarcity = max(1, selection_events / max(own_events, 1))
    counting = run_counting(
        settings,
        coupling=settings.coupling,
        min_background_mc=scarcity * settings.min_background_mc,
    )

    rows = []
    for training in _trainings(settings):
        for signal in signals:
            _, threshold = ThresholdScan.of(study, training).choose(signal.shared, counting)
            shared = _limit_above(
                threshold,
                counting,
                signal=study.scored_events(training, signal.shared, "test"),
                background=study.scored_events(training, background.shared, "test"),
            )
            own = _limit_above(
                threshold,
                counting,
                signal=study.scored_events(training, signal.own, "all"),
                background=study.scored_events(training, background.own, "all"),
            )
            rows.append(
                {
                    "sample": signal.shared.name,
                    "classifier": training.kind,
                    "g_shared": shared,
                    "g_own": own,
                    "ratio": shared.over(own),
                }
            )
    return tabulate(rows)


def _limit_above(
    threshold: float, counting: CountingExperiment, signal: pd.DataFrame, background: pd.DataFrame
) -> Measured:
    limit = counting.count(
        signal=Scored.of(signal[signal["score"] >= threshold]),
        background=Scored.of(background[background["score"] >= threshold]),
        event_weight=background["weight"].mean(),
        signal_total=0,
    )
    return Measured(limit.g_limit, limit.g_error)


def shared_over_own_layout(table: pd.DataFrame) -> pd.DataFrame:
    """The table of ``shared_over_own`` as the page shows it."""
    headers = {
        "sample": "Sample",
        "yield_ratio": "Yield, shared / own",
        "met_ratio": f"Share with MET > {_MET_MIN:g} GeV, shared / own",
        "auc": "AUC",
    }
    return labelled(table, headers)


def shower_limits_layout(limits: pd.DataFrame) -> pd.DataFrame:
    """The ``limits_on_own_showers`` as the page shows them."""
    headers = {
        "sample": "Signal",
        "classifier": "Classifier",
        "g_shared": "Limit, shared showers",
        "g_own": "Limit, own showers",
        "ratio": "Ratio",
    }
    return labelled(limits, headers, METHOD_NAMES)


def library_size(settings: Settings) -> str:
    """How many showers this run shares."""
    if settings.shared_showers:
        return f"This run's library has {settings.shared_showers:,} showers."
    return "This run has no library, so both sides of the comparison have their own showers."


def shower_agreement(table: pd.DataFrame) -> str:
    """Which number of ``shared_over_own`` is the most errors away from agreement."""
    candidates = []
    for column, (quantity, level) in _COMPARED.items():
        for row in measured_rows(table, column).to_dict("records"):
            number = Measured(row[column], row[f"{column}_error"])
            if number.error > 0:
                pull = abs(number.value - level) / number.error
                sentence = (
                    f"Furthest from agreement is the {quantity} for the sample “{row['sample']}”."
                    f" It is {number}, which is {pull:.1f} standard errors from {level:g}."
                )
                candidates.append((pull, sentence))
    if not candidates:
        return "There are too few events to compare the two kinds of showers."
    _, worst = max(candidates)
    return f"{worst} {left_unmeasured(len(candidates), len(_COMPARED) * len(table))}".strip()


def shower_limit_agreement(limits: pd.DataFrame) -> str:
    """Which of the ``limits_on_own_showers`` moves most."""
    worst = furthest_ratio(limits)
    if worst is None:
        return "There are too few events to set limits with both kinds of showers."
    sentence = (
        f"The limit that moves most is that of the {METHOD_NAMES[worst['classifier']].lower()} for"
        f" the {worst['sample']}. With shared showers it is"
        f" {per_cent_off(worst, above='weaker', below='stronger')}."
    )
    missing = left_unmeasured(len(measured_rows(limits, "ratio")), len(limits))
    return f"{sentence} {missing}".strip()

"""Events that share their showers, against events that Pythia showered one by one."""

import numpy as np
import pandas as pd

from analysis_utils.analysis.counting.scan import ThresholdScan, run_counting
from analysis_utils.analysis.samples.production import Production
from analysis_utils.analysis.samples.sample import Chunks, Sample
from analysis_utils.analysis.study import Study
from analysis_utils.analysis.training import PAPER_CLASSIFIERS, Training
from analysis_utils.classifiers import Hyperparameters, train_classifier
from analysis_utils.errors import InputError
from analysis_utils.events import twins_of
from analysis_utils.features import FEATURES
from analysis_utils.generator import Integrand, SearchBias, Setup, parse_process
from analysis_utils.model import ZPrime
from analysis_utils.runner import derive_seed, step
from analysis_utils.statistics import Measured, Scored, auc
from analysis_utils.statistics.measured import UNMEASURED
from analysis_utils.statistics.weighted import weighted_mean, weighted_sum

_MET_MIN = 100.0
_TREES = Hyperparameters(gbdt_trees=80, gbdt_depth=4, gbdt_learning_rate=0.1)


def judged_samples(study: Study) -> list[tuple[Sample, Sample]]:
    """Pairs of samples, with shared showers and with their own.

    They are the 3mu background, the lightest and the heaviest trained signal, and a tau pair with a
    muon and a neutrino in the 2mu channel.
    """
    settings, size = study.settings, study.settings.judge_events
    other = {"shared_showers": 0, "seed": derive_seed(settings.seed, "judge")}
    alone, masses = (
        Production(settings.model_copy(update=other), study.experiment),
        settings.trained_masses,
    )
    shared = [*study.backgrounds("3mu"), *(study.signal("3mu", masses[end]) for end in (0, -1))]
    pairs = [
        (one, alone.simulate("3mu", one.model, factor * size))
        for one, factor in zip(shared, (5, 3, 2), strict=True)
    ]
    states = (parse_process("ta+ ta- mu+ vm"), parse_process("ta- ta+ mu- vm~"))
    setup, bias = Setup(sqrt_s=study.experiment.sqrt_s), SearchBias(2, hard_scale=950)
    taus, name = (Integrand(states, "zprime", ZPrime(200, 1), setup, bias),), "ττμν, Z′ 200 GeV"
    return [
        *pairs,
        (
            study.production.sample_of(name, "2mu", [(taus, 10 * size)]),
            alone.sample_of(name, "2mu", [(taus, 5 * size)]),
        ),
    ]


def shared_over_own(study: Study) -> pd.DataFrame:
    """Ratios of the preselected yield and of its share above 100 GeV of missing ET.

    ``auc`` is that of boosted trees that try to tell the two kinds of events apart.
    """
    pairs, seed = judged_samples(study), derive_seed(study.settings.seed, "two samples")
    tasks = [_tell_apart(one.chunks(), own.chunks(), one.channel, seed) for one, own in pairs]
    rows = []
    for pair, area in zip(pairs, study.compute(tasks, "Comparing showers"), strict=True):
        tables = [study.events(sample, columns=()) for sample in pair]
        yields = [weighted_sum(one["weight"], one["split"]) for one in tables]
        tails = [
            weighted_mean(one["met"] > _MET_MIN, one["weight"], one["split"]) for one in tables
        ]
        rows.append((pair[0].name, *Measured.over(*yields), *Measured.over(*tails), *area))
    names = (name + end for name in ("yield_ratio", "met_ratio", "auc") for end in ("", "_error"))
    return pd.DataFrame(rows, columns=["sample", *names])


@step("classifiers", seconds=2)
def _tell_apart(shared: Chunks, own: Chunks, channel: str, seed: int) -> Measured:
    """Each event is scored by trees that were trained on the twins of its shower."""
    features, rng = FEATURES[channel], np.random.default_rng(seed)
    many, few = (chunks.table(features) for chunks in (shared, own))
    parts = [many.sample(min(len(many), 3 * len(few)), random_state=rng), few]
    table = pd.concat(parts, ignore_index=True)
    label = np.arange(len(table)) < len(parts[0])
    table["weight"] /= table.groupby(label)["weight"].transform("sum")
    first, score = twins_of(table["split"])[1] > 0, np.empty(len(table))
    try:
        for fold in (first, ~first):
            events = table[fold]
            trees = train_classifier(
                "gbdt", events, label[fold], events["weight"], features, _TREES, seed
            )
            score[~fold] = trees.score(table[~fold])
        table["score"] = score
        return auc(Scored.of(table[label]), Scored.of(table[~label]))
    except InputError:  # too few events to train on
        return UNMEASURED


def limits_on_own_showers(study: Study) -> pd.DataFrame:
    """The limits of the paper's 3mu classifiers, on the test set and on events showered alone.

    Both use one threshold, which leaves enough background also in the smaller sample.
    """
    settings, (backgrounds, *signals, _) = study.settings, judged_samples(study)
    trainings = [Training("3mu", settings.met_cuts[0], kind) for kind in PAPER_CLASSIFIERS]
    study.prepare([one for pair in (backgrounds, *signals) for one in pair], trainings)
    shared, own = (len(study.events(one, columns=())) for one in backgrounds)
    scarcity = max(1, shared * (1 - settings.train_fraction) / 2 / max(own, 1))
    fewest = scarcity * settings.min_background_mc
    experiment = run_counting(settings, coupling=settings.coupling, min_background_mc=fewest)
    rows = []
    for training in trainings:
        for pair in signals:
            _, cut = ThresholdScan.of(study, training).choose(pair[0], experiment)
            limits = []
            for side, subset in enumerate(("test", "all")):
                s, b = (study.scored_events(training, x[side], subset) for x in (pair, backgrounds))
                signal, background = (Scored.of(one[one["score"] >= cut]) for one in (s, b))
                limit = experiment.count(signal, background, b["weight"].mean(), 0)
                limits.append(Measured(limit.g_limit, limit.g_error))
            rows.append(
                (pair[0].name, training.kind, *limits[0], *limits[1], *Measured.over(*limits))
            )
    names = (name + end for name in ("g_shared", "g_own", "ratio") for end in ("", "_error"))
    return pd.DataFrame(rows, columns=["sample", "classifier", *names])

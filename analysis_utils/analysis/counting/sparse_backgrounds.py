"""What a user's background sample could hold where none of its events is."""

from collections.abc import Callable, Mapping, Sequence

from analysis_utils.analysis.samples.sample import Sample
from analysis_utils.analysis.study import Study
from analysis_utils.statistics.scored import typical_weight


def event_weights(study: Study, backgrounds: Sequence[Sample]) -> dict[Sample, float]:
    """What one more event of each would weigh, in fb. Empty unless they are a user's samples."""
    if not study.settings.background_samples:
        return {}
    study.prepare(backgrounds)
    weights = {}
    for sample in backgrounds:
        read = study.cut_flow(sample).steps[0]
        selected = study.events(sample, columns=())["weight"].to_numpy()
        weights[sample] = typical_weight(selected) or read.weight / read.events
    return weights


def heaviest_unseen(weights: Mapping[Sample, float], is_seen: Callable[[Sample], bool]) -> float:
    """The largest of the event ``weights`` of the samples that have no event in a region."""
    return max((weight for sample, weight in weights.items() if not is_seen(sample)), default=0.0)

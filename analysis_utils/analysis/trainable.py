"""Which classifiers a user's samples are large enough for."""

from collections.abc import Sequence

from analysis_utils.analysis.study import Study
from analysis_utils.analysis.training import Training
from analysis_utils.errors import TrainingError


def trainable(study: Study, trainings: Sequence[Training]) -> list[Training]:
    """The ``trainings`` that succeed, with all their replicas.

    A user's signal may have nothing above one cut on missing ET, which must cost the other cuts
    nothing. With our own samples a failure is a fault of the settings, and is left to be raised.
    """
    if not study.settings.has_user_samples or _succeed(study, trainings):
        return list(trainings)
    return [training for training in trainings if _succeed(study, [training])]


def _succeed(study: Study, trainings: Sequence[Training]) -> bool:
    replicas = [replica for training in trainings for replica in study.replicas(training)]
    try:
        study.run(list(map(study.training_task, replicas)), "Simulating and training")
    except TrainingError:
        return False
    return True

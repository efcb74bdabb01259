"""The networks and the boosted trees, behind one interface."""

from analysis_utils.classifiers.classifier import KINDS, Classifier, load_classifier, read_history
from analysis_utils.classifiers.inputs import Hyperparameters
from analysis_utils.classifiers.inspection import feature_importance, tree_frame
from analysis_utils.classifiers.training import train_classifier

__all__ = [
    "KINDS",
    "Classifier",
    "Hyperparameters",
    "feature_importance",
    "load_classifier",
    "read_history",
    "train_classifier",
    "tree_frame",
]

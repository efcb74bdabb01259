"""What the boosted trees have learnt."""

import json

import numpy as np
import pandas as pd

from analysis_utils.classifiers.classifier import Classifier
from analysis_utils.classifiers.inputs import feature_columns
from analysis_utils.classifiers.trees import BoostedTrees
from analysis_utils.errors import InputError
from analysis_utils.events import Floats

_MEASURES = {"split_count": "weight", "gain": "gain", "total_gain": "total_gain"}


def feature_importance(
    classifier: Classifier, table: pd.DataFrame, max_rows: int = 1000
) -> pd.DataFrame:
    """One row for each feature, in the classifier's order; each measure sums to 1.

    ``split_count`` counts the splits on a feature, ``gain`` is their average gain and
    ``total_gain`` their sum. ``shap`` is the mean absolute SHAP value over ``table``, weighted by
    the size of its ``weight`` column if it has one, from at most ``max_rows`` events.
    """
    booster = _trees(classifier).booster
    measures = {}
    for name, importance_type in _MEASURES.items():
        found = booster.get_score(importance_type=importance_type)
        places = range(len(classifier.features))
        measures[name] = np.array([found.get(f"f{place}", 0.0) for place in places])
    measures["shap"] = _mean_shap(classifier, table, max_rows)
    shares = {name: values / (values.sum() or 1.0) for name, values in measures.items()}
    return pd.DataFrame({"feature": classifier.features, **shares})


def tree_frame(classifier: Classifier, index: int = 0) -> pd.DataFrame:
    """The nodes of tree ``index`` of a gbdt ``classifier``, root first.

    An event goes to node ``below`` if its ``feature`` is under ``threshold``, in the feature's own
    unit, and otherwise to ``above``. A ``leaf`` has -1 for both, and the ``value`` that it adds to
    the log odds. ``gain`` is that of the split, and ``cover`` the node's summed Hessian.
    """
    booster = _trees(classifier).booster
    n_trees = booster.num_boosted_rounds()
    if not 0 <= index < n_trees:
        raise InputError(f"There is no tree {index}: the model has trees 0 to {n_trees - 1}.")
    model = json.loads(booster[index : index + 1].save_raw("json"))
    tree = model["learner"]["gradient_booster"]["model"]["trees"][0]
    below, above = np.array(tree["left_children"]), np.array(tree["right_children"])
    place, condition = np.array(tree["split_indices"]), np.array(tree["split_conditions"])
    leaf = below < 0
    depth = np.zeros(len(leaf), dtype=np.int64)
    for node in np.flatnonzero(~leaf):
        depth[[below[node], above[node]]] = depth[node] + 1
    scaler = classifier.scaler
    threshold = condition * np.take(scaler.scale, place) + np.take(scaler.mean, place)
    return pd.DataFrame(
        {
            "node": np.arange(len(leaf)),
            "depth": depth,
            "leaf": leaf,
            "feature": np.where(leaf, "", np.take(classifier.features, place)),
            "threshold": np.where(leaf, np.nan, threshold),
            "below": below,
            "above": above,
            "value": np.where(leaf, condition, np.nan),
            "gain": np.where(leaf, np.nan, tree["loss_changes"]),
            "cover": tree["sum_hessian"],
        }
    )


def _trees(classifier: Classifier) -> BoostedTrees:
    if not isinstance(classifier.model, BoostedTrees):
        raise InputError(f"Only a gbdt has trees to inspect, and this is a {classifier.kind}.")
    return classifier.model


def _mean_shap(classifier: Classifier, table: pd.DataFrame, max_rows: int) -> Floats:
    import xgboost

    rows = np.arange(len(table))
    weight = np.abs(table["weight"].to_numpy(float)) if "weight" in table else np.ones(len(table))
    if not weight.sum() > 0 or max_rows < 1:
        raise InputError("SHAP values need at least one event with a weight.")
    if len(rows) > max_rows:
        # Drawing by weight spends the few rows where they count.
        drawn = np.random.default_rng(0).choice(rows, max_rows, p=weight / weight.sum())
        rows, weight = np.unique(drawn, return_counts=True)
    inputs = classifier.scaler.transform(feature_columns(table, classifier.features), rows)
    matrix = xgboost.DMatrix(inputs, nthread=1)
    shap = _trees(classifier).booster.predict(matrix, pred_contribs=True)
    return np.average(np.abs(shap[:, :-1]), axis=0, weights=weight)  # the last column is the bias

"""Gradient-boosted decision trees, by XGBoost."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis_utils.classifiers.inputs import Examples, Hyperparameters, Singles

if TYPE_CHECKING:
    import xgboost

_ROWS_FOR_BINS = 20_000
_WORTH_SORTING = 100_000  # events


@dataclass(eq=False, repr=False)
class BoostedTrees:
    """A trained model, held as the ``content`` of XGBoost's own file."""

    content: bytes
    file_name = "model.ubj"

    @cached_property
    def booster(self) -> "xgboost.Booster":
        """XGBoost's model, on one thread."""
        import xgboost

        booster = xgboost.Booster(model_file=bytearray(self.content))
        booster.set_param({"nthread": 1})
        return booster

    def log_odds(self, inputs: Singles) -> Singles:
        """ln(signal / background) for standardised ``inputs``, of shape (events, features)."""
        return self.booster.inplace_predict(inputs, predict_type="margin")


def fit_trees(
    training: Examples, validation: Examples, hyperparameters: Hyperparameters, seed: int
) -> tuple[bytes, list[tuple[float, float]]]:
    """The model's file at the best round on ``validation``, and both losses of every round."""
    import xgboost

    parameters = {
        "objective": "binary:logistic",
        "eval_metric": "logloss",
        "tree_method": "hist",
        "max_depth": hyperparameters.gbdt_depth,
        "eta": hyperparameters.gbdt_learning_rate,
        "colsample_bytree": hyperparameters.gbdt_feature_fraction,
        "seed": seed,
        "nthread": 1,
        "verbosity": 0,
    }

    def in_bins(events: Examples, bins: Any = None) -> xgboost.QuantileDMatrix:
        inputs, label, weight = events
        return xgboost.QuantileDMatrix(inputs, label, weight=weight, ref=bins, nthread=1)

    # Finding the bins in all events would take as long as dozens of trees.
    binned = in_bins(
        Examples(*(column[:: -(-len(column) // _ROWS_FOR_BINS)] for column in training))
    )
    if len(training.label) > _WORTH_SORTING:
        # Events that take the same branches then lie together in memory, which saves much time.
        pilot = xgboost.train(parameters, binned, 1)
        order = np.argsort(pilot.inplace_predict(training.inputs), kind="stable")
        training = Examples(*(column[order] for column in training))
    if len(training.label) > _ROWS_FOR_BINS:
        binned = in_bins(training, binned)
    inputs, label, weight = validation
    held_out = xgboost.DMatrix(inputs, label, weight=weight, nthread=1)
    losses: dict = {}
    booster = xgboost.train(
        parameters,
        binned,
        hyperparameters.gbdt_trees,
        evals=[(binned, "training"), (held_out, "validation")],
        early_stopping_rounds=hyperparameters.gbdt_patience,
        evals_result=losses,
        verbose_eval=False,
    )
    history = zip(losses["training"]["logloss"], losses["validation"]["logloss"], strict=True)
    return bytes(booster[: booster.best_iteration + 1].save_raw("ubj")), list(history)

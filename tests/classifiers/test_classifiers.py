"""The classifiers, on Gaussian classes whose best possible score is known in closed form."""

import json
import subprocess
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

from analysis_utils.classifiers import (
    KINDS,
    Hyperparameters,
    feature_importance,
    load_classifier,
    read_history,
    train_classifier,
    tree_frame,
)
from analysis_utils.classifiers.inputs import Examples, feature_columns
from analysis_utils.errors import InputError

SMALL = Hyperparameters(
    nn_width=16,
    nn_layers=3,
    nn_learning_rate=0.005,
    nn_batch_size=128,
    nn_epochs=12,
    nn_patience=3,
    gbdt_trees=200,
    gbdt_depth=2,
    gbdt_learning_rate=0.15,
    gbdt_patience=5,
)
NAMES = ("noise", "m [GeV]", "constant")


def gaussians(count, seed):
    """Two classes, two standard deviations apart in one column."""
    rng = np.random.default_rng(seed)
    label = np.arange(count) % 2
    mass = 500 + 50 * rng.normal(2 * label - 1)
    columns = (rng.normal(size=count), mass, np.full(count, 0.1))
    return pd.DataFrame(dict(zip(NAMES, columns, strict=True))), label


def true_log_odds(table):
    return 2 * (table["m [GeV]"].to_numpy() - 500) / 50


TABLE, LABEL = gaussians(6000, 1)
UNSEEN, _ = gaussians(2000, 2)
ONES = np.ones(len(TABLE))


def train(kind="gbdt", table=TABLE, label=LABEL, weight=ONES, names=NAMES, seed=1, **changes):
    return train_classifier(kind, table, label, weight, names, replace(SMALL, **changes), seed)


trained = cache(train)


def distance_from_best(classifier, prior=1.0):
    return np.abs(classifier.score(UNSEEN) - expit(true_log_odds(UNSEEN) + np.log(prior))).mean()


@pytest.mark.parametrize("kind", KINDS)
def test_score_approaches_the_true_posterior(kind):
    assert distance_from_best(trained(kind)) < 0.04


def test_long_training_with_xla_is_as_good_and_repeats():
    first, second = (train("nn", nn_epochs=500) for _ in range(2))
    assert distance_from_best(first) < 0.04
    np.testing.assert_array_equal(first.score(UNSEEN), second.score(UNSEEN))


@pytest.mark.parametrize("kind", KINDS)
def test_seed_fixes_the_result_whatever_was_trained_before(kind):
    first = trained(kind).score(UNSEEN)
    short, other_seed = (train(kind, seed=seed, nn_epochs=2).score(UNSEEN) for seed in (1, 2))
    assert abs(short - other_seed).max() > 0
    np.testing.assert_array_equal(first, train(kind).score(UNSEEN))


@pytest.mark.parametrize("kind", ["nn", "gbdt"])
def test_weights_set_the_prior_and_their_scale_does_not_matter(kind):
    weight = np.where(LABEL, 3.0, 1.0)
    classifier = train(kind, weight=weight * 2.0**-40)
    assert distance_from_best(classifier, prior=3) < 0.04 < distance_from_best(classifier)
    np.testing.assert_array_equal(
        classifier.score(UNSEEN), train(kind, weight=weight).score(UNSEEN)
    )


@pytest.mark.parametrize("kind", ["nn", "gbdt"])
def test_negative_weights_cancel_what_they_should(kind):
    # Background that looks like signal, added once and taken away again by other events.
    extra, extra_label = gaussians(12000, 3)
    table = pd.concat([TABLE, extra[extra_label == 1]])
    label = np.r_[LABEL, np.zeros(6000)]
    weight = np.r_[ONES, np.resize([0.5, -0.5], 6000)]
    kept, dropped = (train(kind, table, label, each) for each in (weight, np.maximum(weight, 0)))
    assert distance_from_best(kept) < 0.08 < distance_from_best(dropped)


@pytest.mark.parametrize(("kind", "limit"), [("nn", "nn_epochs"), ("gbdt", "gbdt_trees")])
def test_early_stopping_keeps_the_best_step(kind, limit):
    few = {"table": TABLE[:400], "label": LABEL[:400], "weight": ONES[:400], "gbdt_depth": 6}
    stopped = train(kind, **few, **{limit: 200})
    best = int(stopped.history.step[stopped.history.validation_loss.idxmin()])
    assert len(stopped.history) == best + getattr(SMALL, f"{kind}_patience")
    cut_short = train(kind, **few, **{limit: best})
    np.testing.assert_array_equal(stopped.score(UNSEEN), cut_short.score(UNSEEN))


@pytest.mark.parametrize(("kind", "factors"), [("nn", [0.1, 3, 1]), ("gbdt", [1, 1, 1])])
def test_emphasis_scales_only_a_networks_inputs_and_keeps_its_posterior(kind, factors):
    names = dict(zip(NAMES, ("jet0_pt", "m_mumu_1", "met"), strict=True))
    table = TABLE.rename(columns=names)
    classifier = train(kind, table, names=list(table), nn_emphasis=True)
    scales = np.divide(trained(kind).scaler.scale, classifier.scaler.scale)
    np.testing.assert_allclose(scales, factors)
    scores = classifier.score(UNSEEN.rename(columns=names))
    assert np.abs(scores - expit(true_log_odds(UNSEEN))).mean() < 0.04


def test_scaler_sees_only_the_nine_tenths_that_are_trained_on():
    table = pd.DataFrame({"bit": 2.0 ** np.arange(20), "constant": 7.0})
    scaler = train(table=table, label=LABEL[:20], weight=ONES[:20], names=list(table)).scaler
    assert round(18 * scaler.mean[0]).bit_count() == 18  # the sum names the rows that entered it
    assert (scaler.mean[1], scaler.scale[1]) == (7, 1)


@pytest.mark.parametrize("kind", KINDS)
def test_saved_classifier_scores_the_same(kind, tmp_path):
    original = trained(kind)
    original.save(tmp_path / "modèle 1")
    loaded = load_classifier(tmp_path / "modèle 1")
    np.testing.assert_array_equal(loaded.score(UNSEEN.iloc[:, ::-1]), original.score(UNSEEN))
    assert (loaded.kind, loaded.features, loaded.hyperparameters) == (kind, NAMES, SMALL)
    assert loaded.score(UNSEEN[:0]).shape == (0,)
    pd.testing.assert_frame_equal(read_history(tmp_path / "modèle 1"), original.history)


@pytest.mark.parametrize("kind", ["nn", "lstm", "cnn", "batch_norm"])
def test_scores_do_not_depend_on_the_blocks(kind):
    scores = trained(kind).score(pd.concat([UNSEEN] * 10))
    np.testing.assert_allclose(scores, np.tile(trained(kind).score(UNSEEN), 10), rtol=1e-12)


@pytest.mark.parametrize("kind", ["nn", "lstm", "cnn", "batch_norm"])
def test_networks_are_evaluated_in_double_precision(kind):
    # A step that float32 cannot resolve gives the same slope as a larger one.
    inputs = np.random.default_rng(6).normal(size=(50, 3))
    base, tiny, small = (trained(kind).model.log_odds(inputs + step) for step in (0, 1e-10, 1e-7))
    assert np.median(abs(small - base)) > 1e-9
    np.testing.assert_allclose(tiny - base, (small - base) / 1000, rtol=0, atol=1e-13)


@pytest.mark.parametrize(
    ("kind", "depth"), [("nn", 3), ("nn", 11), ("lstm", 3), ("cnn", 3), ("batch_norm", 3)]
)
def test_keras_alone_gives_the_same_scores_from_the_saved_files(kind, depth, tmp_path):
    from analysis_utils.classifiers.networks import keras

    classifier = trained(kind) if depth == 3 else train(kind, nn_layers=depth, nn_epochs=1)
    classifier.save(tmp_path)
    scaler = json.loads((tmp_path / "classifier.json").read_text())["scaler"]
    model = keras.saving.load_model(tmp_path / "model.keras")
    inputs = (UNSEEN.to_numpy(np.float32) - scaler["mean"]) / scaler["scale"]
    np.testing.assert_allclose(classifier.score(UNSEEN), model(inputs)[:, 0], atol=1e-5)
    assert sum(isinstance(layer, keras.layers.Dropout) for layer in model.layers) == 2


def test_training_loop_takes_the_steps_that_keras_takes():
    from analysis_utils.classifiers.networks import _Trainer, keras

    rng = np.random.default_rng(4)
    columns = (rng.normal(size=(96, 3)), LABEL[:96], rng.uniform(0, 2, 96))
    examples = Examples(*(column.astype(np.float32) for column in columns))
    sizes = Hyperparameters(8, 2, nn_dropout=0, nn_learning_rate=0.01, nn_batch_size=32)
    trainer = _Trainer("nn", 3, sizes, xla=False)
    trainer.reset(rng)
    reference = keras.models.clone_model(trainer.model)
    reference.set_weights(trainer.model.get_weights())
    reference.compile(keras.optimizers.Adam(0.01), "binary_crossentropy", run_eagerly=True)
    order = rng.permutation(96)
    shuffler = mock.Mock(wraps=rng, permutation=lambda events: order)
    trainer.run_epoch(examples, shuffler)
    for rows in order.reshape(3, 32):
        reference.train_on_batch(*(column[rows] for column in examples))
    for ours, theirs in zip(trainer.model.get_weights(), reference.get_weights(), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-5)


def test_a_dense_network_scores_without_tensorflow(tmp_path):
    trained("nn").save(tmp_path)
    script = (
        "import sys; from analysis_utils.classifiers import load_classifier;"
        "import pandas; network = load_classifier(sys.argv[1]);"
        "network.score(pandas.DataFrame(1.0, range(3), network.features));"
        "sys.exit('tensorflow' in sys.modules)"
    )
    command = [sys.executable, "-c", script, tmp_path]
    assert subprocess.run(command, cwd=Path(__file__).parents[2], check=False).returncode == 0


def test_importance_finds_the_one_useful_feature():
    importance = feature_importance(trained("gbdt"), UNSEEN).set_index("feature")
    assert list(importance) == ["split_count", "gain", "total_gain", "shap"]
    np.testing.assert_allclose(importance.sum(), 1)
    assert set(importance.idxmax()) == {"m [GeV]"}
    assert not importance.loc["constant"].any()
    product = importance.split_count * importance.gain
    np.testing.assert_allclose(importance.total_gain, product / product.sum(), rtol=1e-4)


def test_shap_follows_the_weights():
    one = feature_importance(trained("gbdt"), UNSEEN[5:6]).shap
    assert one.sum() == pytest.approx(1)
    weighted = UNSEEN.assign(weight=-1.0 * (UNSEEN.index == 5))
    for table in (weighted, weighted[:20]):
        np.testing.assert_allclose(feature_importance(trained("gbdt"), table).shap, one)


def test_walking_the_tree_frames_gives_the_scores():
    classifier = train(gbdt_trees=3, gbdt_depth=3, gbdt_feature_fraction=1)
    sums = np.zeros(30)
    for index in range(3):
        nodes = list(tree_frame(classifier, index).itertuples())
        for row, event in UNSEEN[:30].iterrows():
            node, depth = nodes[0], 0
            while not node.leaf:
                node = nodes[node.below if event[node.feature] < node.threshold else node.above]
                depth += 1
            assert node.depth == depth
            sums[row] += node.value
    # The classes are of equal size, so the trees start from log odds of zero.
    np.testing.assert_allclose(sums, logit(classifier.score(UNSEEN[:30])), atol=1e-5)


@pytest.mark.parametrize(
    ("name", "damage", "cause"),
    [
        ("classifier.json", lambda b: b.replace(b'version": 1', b'version": 2'), "format 2, newer"),
        ("classifier.json", lambda b: b[:50], "classifier.json is damaged"),
        ("classifier.json", lambda b: b.replace(b'"noise",', b""), "feature list"),
        ("model.ubj", lambda b: b[:-9], "model.ubj is damaged"),
        ("history.csv", lambda b: b"", "history.csv is damaged"),
    ],
)
def test_damaged_or_newer_files_are_refused(name, damage, cause, tmp_path):
    trained("gbdt").save(tmp_path)
    (tmp_path / name).write_bytes(damage((tmp_path / name).read_bytes()))
    with pytest.raises(InputError, match=cause):
        load_classifier(tmp_path)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: train("forest"), "forest"),
        (lambda: train(label=0 * LABEL), "signal events and has 0"),
        (lambda: train(table=TABLE[:9], label=LABEL[:9], weight=ONES[:9]), "at least 10"),
        (lambda: train(label=2 * LABEL), "label must be"),
        (lambda: train(weight=ONES[1:]), "one weight"),
        (lambda: train(weight=np.nan * ONES), "weight is NaN"),
        (lambda: train(weight=2.0 * LABEL - 1), "background events must have a positive sum"),
        (lambda: train(names=[]), "at least one feature"),
        (lambda: train(names=["met"]), "no column 'met'"),
        (lambda: train(nn_dropout=1), "nn_dropout"),
        (lambda: train(gbdt_depth=2.5), "gbdt_depth"),
        (lambda: feature_columns(pd.DataFrame({"x": [0, np.inf]}), ["x"]), "'x'.*row 1"),
        (lambda: feature_columns(pd.DataFrame({"x": ["one"]}), ["x"]), "not a number"),
        (lambda: tree_frame(trained("gbdt"), 999), "no tree 999"),
        (lambda: tree_frame(trained("nn")), "Only a gbdt"),
        (lambda: feature_importance(trained("gbdt"), UNSEEN[:0]), "at least one event"),
        (lambda: load_classifier("no such folder"), "Cannot read"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call()

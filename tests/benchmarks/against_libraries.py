"""What our likelihood gains over pyhf, and our training loop over ``keras.Model.fit``.

Run ``OMP_NUM_THREADS=1 python tests/benchmarks/against_libraries.py``. Times are CPU seconds.
It takes three minutes; the argument ``likelihood`` or ``training`` runs one half.
"""

import sys
from time import process_time

import numpy as np

from analysis_utils.classifiers import Hyperparameters
from analysis_utils.classifiers.inputs import Examples
from analysis_utils.statistics import Systematics, Template, expected_limits

FEATURES, EVENTS, EPOCHS = 54, 20_480, 16


def timed(function, *arguments):
    start = process_time()
    return function(*arguments), process_time() - start


def channel(bins, rng):
    """A falling background with a 10% Monte Carlo error, under a rising signal."""
    background = np.geomspace(2000, 5, bins) * rng.uniform(0.5, 2)
    return Template(np.linspace(1, 3, bins) * rng.uniform(0.2, 1), background, 0.1 * background)


def likelihood():
    """pyhf gets a head start: its scan has only five points, placed around our answer."""
    rng, systematics = np.random.default_rng(1), Systematics(0.1, 0.02, True)
    one = {"count": Template(10, 100, 10)}
    many = {f"region {i}": channel(bins, rng) for i, bins in enumerate([8] * 4 + [6] * 8)}
    expected_limits(one, systematics, "pyhf")  # imports
    for name, templates in {"1 bin": one, "80 bins in 12 channels": many}.items():
        runs = [timed(expected_limits, templates, systematics, "asymptotic") for _ in range(21)]
        ours, seconds = runs[0][0], np.median([run[1] for run in runs])
        theirs, slower = timed(expected_limits, templates, systematics, "pyhf")
        print(
            f"{name}: ours {seconds:.4f} s, pyhf {slower:.2f} s, gain {slower / seconds:.0f}; "
            f"the five limits agree to {abs(ours.band / theirs.band - 1).max():.1e}"
        )


def examples(count, rng):
    label = np.arange(count) % 2
    columns = rng.normal(0.2 * label[:, None], size=(count, FEATURES)), label, np.ones(count)
    return Examples(*(column.astype(np.float32) for column in columns))


def keras_fit(training, validation, sizes, steps_per_execution, jit_compile):
    """The same training by Keras; returns the time of an epoch once it is traced."""
    from analysis_utils.classifiers.networks import build_network, keras, network_file

    model = build_network("nn", FEATURES, sizes)
    options = {"steps_per_execution": steps_per_execution, "jit_compile": jit_compile}
    model.compile(keras.optimizers.Adam(sizes.nn_learning_rate), "binary_crossentropy", **options)
    ends = []
    model.fit(
        training.inputs,
        training.label,
        sample_weight=training.weight,
        batch_size=sizes.nn_batch_size,
        epochs=EPOCHS,
        validation_data=tuple(validation),
        validation_batch_size=len(validation.label),
        callbacks=[
            keras.callbacks.EarlyStopping(patience=EPOCHS, restore_best_weights=True),
            keras.callbacks.LambdaCallback(on_epoch_end=lambda *_: ends.append(process_time())),
        ],
        verbose=0,
    )
    network_file(model)
    return np.median(np.diff(ends))


def training():
    from analysis_utils.classifiers.networks import fit_network

    rng = np.random.default_rng(1)
    data = examples(EVENTS, rng), examples(EVENTS // 10, rng)
    keras_fit(data[1], data[1], Hyperparameters(nn_layers=1), 32, True)  # starts TensorFlow and XLA
    for batch in (64, 512):
        sizes = Hyperparameters(nn_batch_size=batch, nn_epochs=EPOCHS, nn_patience=EPOCHS)
        first, again = (timed(fit_network, "nn", *data, sizes, 1)[1] for _ in range(2))
        print(f"batch {batch}, ours: epoch {again / EPOCHS:.3f} s, with tracing {first:.2f} s")
        for steps, jit in ((8, True), (EVENTS // batch, True), (EVENTS // batch, False)):
            epoch, whole = timed(keras_fit, *data, sizes, steps, jit)
            print(
                f"  fit, steps_per_execution={steps}, jit_compile={jit}: epoch {epoch:.3f} s "
                f"(gain {epoch * EPOCHS / again:.1f}), with tracing {whole:.2f} s "
                f"(gain {whole / first:.1f})"
            )


if __name__ == "__main__":
    for part in (likelihood, training):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()

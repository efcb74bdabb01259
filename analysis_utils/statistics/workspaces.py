"""The binned model as a pyhf workspace, and its limits from pyhf's own fits."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from analysis_utils.errors import InputError
from analysis_utils.events import Floats
from analysis_utils.statistics.likelihood import Likelihood
from analysis_utils.statistics.poisson import ALPHA, FLOOR
from analysis_utils.statistics.templates import Systematics, Template, Templates


def workspace(
    templates: Templates, systematics: Systematics, data: Floats | None = None
) -> dict[str, Any]:
    """``templates`` and ``systematics`` as pyhf JSON, for the signal strength ``mu``.

    ``data`` has the events seen in the bins of all templates. Without it they are the background.
    """
    model = Likelihood(templates, systematics)
    reach = 10.0
    if model.total_signal > 0:
        reach = max(reach, 3 * max(model.excluded_events()[-1], FLOOR) / model.total_signal)
    channels = {name: template.positive() for name, template in templates.items()}
    sizes = [len(template.signal) for template in channels.values()]
    counts = np.split(model.background if data is None else data, np.cumsum(sizes)[:-1])
    strength = {"name": "mu", "bounds": [[0.0, float(reach)]], "inits": [1.0]}
    return {
        "version": "1.0.0",
        "channels": [_channel(name, each, systematics) for name, each in channels.items()],
        "observations": [
            {"name": name, "data": seen.tolist()}
            for name, seen in zip(channels, counts, strict=True)
        ],
        "measurements": [{"name": "search", "config": {"poi": "mu", "parameters": [strength]}}],
    }


def single_bins(template: Template, names: Sequence[str]) -> Templates:
    """A channel for each bin. In a workspace, their variations are then exactly log-normal."""
    whole = template.positive()
    return {
        name: Template(
            signal=whole.signal[number],
            background=whole.background[number],
            background_error=whole.background_error[number],
            signal_error=whole.signal_error[number],
            variations={key: slopes[:, [number]] for key, slopes in whole.variations.items()},
        )
        for number, name in enumerate(names)
    }


def pyhf_limits(templates: Templates, systematics: Systematics, guess: Floats) -> Floats:
    """pyhf's asymptotic limits on the signal strength, from a scan around the five of ``guess``."""
    import pyhf
    from scipy.interpolate import pchip_interpolate

    unit = float(guess[2])  # its minimiser needs a strength near one
    scaled = {name: template.scaled(signal=unit) for name, template in templates.items()}
    space = pyhf.Workspace(workspace(scaled, systematics))
    model = space.model()
    scan = np.geomspace(0.9 * guess[0], 1.1 * guess[-1], 5) / unit
    try:
        bands = [
            pyhf.infer.hypotest(mu, space.data(model), model, return_expected_set=True)[1]
            for mu in scan
        ]
    except pyhf.exceptions.FailedMinimization as error:
        raise InputError("pyhf's fit did not converge; use the method 'asymptotic'.") from error
    significance = -special.ndtri(np.array(bands, dtype=float).T.clip(1e-300))
    if not np.all(np.diff(significance) > 0):
        raise InputError("pyhf's CLs does not fall with the signal; use the method 'asymptotic'.")
    goal = -special.ndtri(ALPHA)
    return unit * np.array([pchip_interpolate(z, scan, goal) for z in significance])


def _channel(name: str, template: Template, systematics: Systematics) -> dict[str, Any]:
    strength = {"name": "mu", "type": "normfactor", "data": None}
    signal = [strength, *_normalisation("luminosity", systematics.luminosity_uncertainty)]
    background = [
        *_normalisation("luminosity", systematics.luminosity_uncertainty),
        *_normalisation(f"background_{name}", systematics.background_uncertainty),
    ]
    for modifiers, part, yields in (
        (signal, 0, template.signal),
        (background, 1, template.background),
    ):
        for variation, slopes in template.variations.items():
            modifiers += _variation(variation, yields, slopes[part])
    if systematics.mc_statistics and template.background_error.any():
        errors = template.background_error.tolist()
        background.append({"name": f"mc_statistics_{name}", "type": "shapesys", "data": errors})
    return {
        "name": name,
        "samples": [
            {"name": "signal", "data": template.signal.tolist(), "modifiers": signal},
            {"name": "background", "data": template.background.tolist(), "modifiers": background},
        ],
    }


def _normalisation(name: str, size: float) -> list[dict[str, Any]]:
    factors = {"hi": 1 + size, "lo": 1 / (1 + size)}
    return [{"name": name, "type": "normsys", "data": factors}] if size else []


def _variation(name: str, yields: Floats, slopes: Floats) -> list[dict[str, Any]]:
    """Its change of the total is log-normal. pyhf interpolates the change of shape linearly."""
    if not np.any(yields * slopes):
        return []
    mean = float(np.average(slopes, weights=yields))
    if len(yields) == 1:
        return _normalisation(name, float(np.expm1(mean)))
    ends = {
        end: (yields * np.exp(sign * (slopes - mean))).tolist()
        for end, sign in (("hi_data", 1), ("lo_data", -1))
    }
    return [
        *_normalisation(name, float(np.expm1(mean))),
        {"name": name, "type": "histosys", "data": ends},
    ]

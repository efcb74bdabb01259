"""The processes of the search, each with the bias that suits it."""

from analysis_utils.errors import InputError
from analysis_utils.generator.acceptance import SearchBias, Setup
from analysis_utils.generator.integrand import Integrand
from analysis_utils.generator.process import dark_family, search_families
from analysis_utils.model import ZPrime


def search_integrands(
    muons: int,
    model: ZPrime | None,
    setup: Setup,
    bias_power: float = 0.6,
    dark: bool = False,
    focus: tuple[float, float] | None = None,
) -> tuple[Integrand, ...]:
    """The background (no ``model``) or a signal under ``setup``, in two disjoint productions.

    That with ``muons=3`` has three or four charged leptons, and feeds both channels. That with
    ``muons=2`` has two, and adds to the 2mu channel: with neutrinos, or with a ``dark`` pair.
    ``bias_power`` and ``focus`` are those of ``SearchBias``.
    """
    if muons not in (2, 3) or (dark and (muons == 3 or model is None)):
        raise InputError("a production has 2 or 3 muons, and a dark pair needs 2 and a Z' model")
    three, four, two = search_families("2mu")
    families = (
        [three, four] if muons == 3 else [dark_family(model.dm_spin) if model and dark else two]
    )
    hard_scale, z_peak = (150.0 + 4 * model.mass, 1.0) if model else (250.0, 0.4)
    # What a 2mu event is worth against a 3mu event. A light Z' has few of the latter to spare.
    one_lost = (
        1.0 if focus and not model else 0.05 + (0.1 * min(model.mass / 200, 1) if model else 0)
    )
    bias = SearchBias(
        muons,
        hard_scale=hard_scale,
        z_peak=z_peak,
        power=bias_power,
        one_lost=one_lost,
        focus=focus,
    )
    part = "zprime" if model else "sm"
    return tuple(Integrand(family, part, model, setup, bias) for family in families)

"""An experiment: the conditions under which a search is simulated."""

import math
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, Literal, Self

from analysis_utils.analysis.cuts import NO_MASK, Cuts, EventSelection
from analysis_utils.analysis.published import published_backgrounds
from analysis_utils.errors import InputError
from analysis_utils.features import Preselection
from analysis_utils.settings import Settings
from analysis_utils.simulation import DetectorCard
from analysis_utils.simulation.card import ALWAYS, ATLAS_CARD, CMS_CARD
from analysis_utils.statistics.rules import require_positive

RUN_2_ENERGY = 13000.0  # GeV, of every measurement and search that the book compares with
OPEN_DATA = "atlas_open_data"
CMS_PAIR_MASS_MIN = 12.0  # GeV


@dataclass(frozen=True, kw_only=True)
class GeneratorCuts:
    """Cuts on every charged lepton before the shower, with pT in GeV. The defaults cut nothing."""

    pt_min: float = 0.0
    eta_max: float = math.inf
    dr_min: float = 0.0


_NO_GENERATOR_CUTS = GeneratorCuts()
_PAPER_PRESELECTION = Preselection()


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """A collider, a detector, a selection and its backgrounds. ``study.under`` takes one.

    ``sqrt_s`` is in GeV. ``card`` is a ``DetectorCard``, or the path of one. Events pass the
    ``preselection``, and the ``cuts`` of a real experiment if there are any. ``backgrounds`` is
    ``"irreducible"``, for the signal's own final states at leading order, or ``"all"``, which
    normalises these and adds top pairs and Drell-Yan. ``efficiency`` multiplies whatever has prompt
    muons only. ``mixture`` is as in the settings.

    Five experiments are built in: ``paper``, ``inclusive``, ``atlas``, ``open_data`` and ``cms``.
    Each follows the run's ``settings``, or without them the default ones. For your own, give the
    fields, or start from one of these:

    >>> from dataclasses import replace
    >>> from analysis_utils import Cuts, Experiment
    >>> mine = replace(Experiment.atlas(), sqrt_s=14000, cuts=Cuts(single_muon_trigger=22))
    >>> mine.backgrounds, mine.signal_k_factor
    ('all', 1.3)
    """

    sqrt_s: float = RUN_2_ENERGY
    generator_cuts: GeneratorCuts = _NO_GENERATOR_CUTS
    card: DetectorCard = field(default_factory=DetectorCard.load, repr=False)
    preselection: Preselection = _PAPER_PRESELECTION
    cuts: Cuts | None = None
    backgrounds: Literal["irreducible", "all"] = "irreducible"
    signal_k_factor: float = 1.0
    reducible_k_factor: float = 1.0
    efficiency: float = 1.0
    mixture: Literal["generated", "preselected"] = "preselected"

    def __post_init__(self) -> None:
        if isinstance(self.card, str | Path):
            object.__setattr__(self, "card", DetectorCard.load(self.card))
        kinds: dict[str, Any] = {
            "generator_cuts": GeneratorCuts,
            "card": DetectorCard,
            "preselection": Preselection,
            "cuts": Cuts if self.cuts is not None else object,
        }
        for name, kind in kinds.items():
            if not isinstance(getattr(self, name), kind):
                raise InputError(f"an experiment's {name} must be a {kind.__name__}")
        for name in ("signal_k_factor", "reducible_k_factor", "efficiency"):
            require_positive(name, getattr(self, name))
        if not 1000 <= self.sqrt_s <= 100_000:
            raise InputError(f"sqrt_s is in GeV, from 1000 to 100000, and not {self.sqrt_s:g}")
        if self.backgrounds not in ("irreducible", "all"):
            raise InputError(f"backgrounds is 'irreducible' or 'all', not {self.backgrounds!r}")
        if self.mixture not in ("generated", "preselected"):
            raise InputError(f"mixture is 'generated' or 'preselected', not {self.mixture!r}")
        if self.backgrounds == "all" and self.cuts is None:
            raise InputError("fake muons depend on isolation, so backgrounds='all' needs cuts")

    @classmethod
    def paper(cls, settings: Settings | None = None) -> Self:
        """The paper's conditions, as far as we can tell them.

        A run with a user's samples makes no generator cuts, since they would hide a part of the
        real background. Nor is it known what the user's generator made before its own cuts.
        """
        settings = settings or Settings()
        inclusive = cls.inclusive(settings)
        if settings.has_user_samples:
            return inclusive
        generator_cuts = GeneratorCuts(
            pt_min=settings.generator_pt_min,
            eta_max=settings.generator_eta_max or math.inf,
            dr_min=settings.generator_dr_min,
        )
        return replace(inclusive, generator_cuts=generator_cuts, mixture=settings.mixture)

    @classmethod
    def inclusive(cls, settings: Settings | None = None) -> Self:
        """The paper's detector and backgrounds, without its generator cuts and its mixture."""
        settings = settings or Settings()
        return cls(
            sqrt_s=settings.sqrt_s,
            card=DetectorCard.load(settings.detector_card),
            preselection=run_preselection(settings),
        )

    @classmethod
    def atlas(cls, settings: Settings | None = None) -> Self:
        """A search at ATLAS, with its trigger, fake muons and K factors: the book's headline."""
        settings = settings or Settings()
        cuts = Cuts(
            isolation_max=settings.isolation_max,
            single_muon_trigger=settings.single_muon_trigger,
            dimuon_trigger=settings.dimuon_trigger,
            b_jet_veto=settings.b_jet_veto,
        )
        return cls(
            sqrt_s=settings.sqrt_s,
            card=DetectorCard.load(settings.realistic_card or ATLAS_CARD),
            preselection=run_preselection(settings),
            cuts=cuts,
            backgrounds="all",
            signal_k_factor=settings.signal_k_factor,
            reducible_k_factor=settings.reducible_k_factor,
        )

    @classmethod
    def open_data(cls, settings: Settings | None = None) -> Self:
        """Events that a single-muon trigger recorded: the ``data_file``, or ATLAS's open data.

        They have their own energy, whatever the run's is.
        """
        settings = settings or Settings()
        known = published_backgrounds()["open_data_simulation"]
        data = settings if settings.data_file else Settings(data_muon_pt_min=known["muon_pt_min"])
        is_open_data = data.data_name == OPEN_DATA

        detector = cls.atlas(settings) if settings.data_file else cls._run_2(settings)
        energy = RUN_2_ENERGY if is_open_data else settings.sqrt_s
        one_muon_trigger = data.data_one_muon_trigger
        if one_muon_trigger is None:
            one_muon_trigger = is_open_data
        extra_lepton_pt = data.data_extra_lepton_pt
        if extra_lepton_pt is None and is_open_data:
            extra_lepton_pt = known["loose_lepton_pt"]

        skim = detector.with_cuts(
            dimuon_trigger=math.inf,
            b_jet_veto=data.data_b_jet_veto,
            masked=NO_MASK,
            one_muon_trigger=one_muon_trigger,
            extra_lepton_pt=extra_lepton_pt or math.inf,
        )
        preselection = replace(skim.preselection, muon_pt_min=data.data_muon_pt_min)
        return replace(skim, sqrt_s=data.data_sqrt_s or energy, preselection=preselection)

    @classmethod
    def cms(cls, settings: Settings | None = None) -> Self:
        """CMS in 2016, for the recast of its three-lepton search. It is at 13 TeV in every run."""
        # The recast asks for a leading muon above 20 GeV, which stands for CMS's triggers.
        cuts = Cuts(single_muon_trigger=10, electron_veto=False, masked=(0, CMS_PAIR_MASS_MIN))
        detector = cls._run_2(settings or Settings())
        return replace(detector, card=DetectorCard.load(CMS_CARD), cuts=cuts)

    @classmethod
    def _run_2(cls, settings: Settings) -> Self:
        """ATLAS as it was, whatever the run's energy, card and cuts, with the run's K factors."""
        return replace(
            cls.atlas(),
            signal_k_factor=settings.signal_k_factor,
            reducible_k_factor=settings.reducible_k_factor,
        )

    def with_cuts(self, **changes: Any) -> Self:
        """The experiment with these ``changes`` to its ``cuts``."""
        return replace(self, cuts=replace(self.cuts or Cuts(), **changes))

    @property
    def is_inclusive(self) -> bool:
        """Whether it has neither of the paper's assumed conditions."""
        return self.generator_cuts == _NO_GENERATOR_CUTS and self.mixture == "preselected"

    @property
    def selection(self) -> EventSelection | None:
        """What applies the ``cuts`` to events; None if there is only the preselection."""
        if self.cuts is None:
            return None
        trigger = ALWAYS if self.cuts.perfect_trigger else self.card.muon_trigger
        return EventSelection(self.preselection, self.cuts, trigger)


def run_preselection(settings: Settings) -> Preselection:
    """The object cuts of a run."""
    return Preselection(**{cut.name: getattr(settings, cut.name) for cut in fields(Preselection)})

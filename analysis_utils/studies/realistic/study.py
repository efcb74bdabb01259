"""The study of a real experiment: its detector and cuts, and its backgrounds, normalised."""

import math
from dataclasses import replace
from functools import cached_property, lru_cache
from pathlib import Path

import pandas as pd

from analysis_utils.errors import InputError
from analysis_utils.generator import Integrand, SearchBias, Setup
from analysis_utils.generator.process import electron_families
from analysis_utils.model import ZPrime
from analysis_utils.pipeline.production import sample_of
from analysis_utils.pipeline.samples import Sample
from analysis_utils.pipeline.settings.loading import load_settings
from analysis_utils.pipeline.study import Study
from analysis_utils.pipeline.tasks import Task
from analysis_utils.pipeline.training import Training
from analysis_utils.simulation.card import ATLAS_CARD
from analysis_utils.studies.realistic.experiment import UPSILON, Component, Cuts, joined, under_cuts
from analysis_utils.studies.realistic.normalisation import (
    FAKES,
    Normalisation,
    boson_normalisation,
    fake_estimates,
    with_fakes,
)
from analysis_utils.studies.realistic.reducible_samples import (
    DRELL_YAN,
    REDUCIBLE_PROCESSES,
    TOP,
    reducible_sample,
)
from analysis_utils.studies.realistic.wz_rate import published_backgrounds, top_k_factor

GROUPS = {TOP: Component.TOP, DRELL_YAN: Component.DRELL_YAN}


def is_masked(mass: float) -> bool:
    """Whether a peak at ``mass`` [GeV] would reach into the masked Υ region."""
    return UPSILON[0] / 1.1 < mass < UPSILON[1] * 1.1


def atlas_cuts() -> Cuts:
    """The default cuts, whatever the run's are. Comparisons with ATLAS's numbers use these."""
    return Cuts.of(load_settings("standard", overrides={"detector_card": ATLAS_CARD}))


def open_data_cuts() -> Cuts:
    """The cuts of ATLAS's three-lepton open data, with the Υ region left in."""
    muon_pt_min = published_backgrounds()["open_data_simulation"]["muon_pt_min"]
    return replace(skim_cuts(atlas_cuts(), muon_pt_min), masked=(0, 0))


def skim_cuts(cuts: Cuts, muon_pt_min: float, b_jet_veto: bool = False) -> Cuts:
    """``cuts`` for data that a single-muon trigger took, with muons above ``muon_pt_min`` [GeV]."""
    objects = replace(cuts.preselection, muon_pt_min=muon_pt_min)
    return replace(cuts, preselection=objects, dimuon_trigger=math.inf, b_jet_veto=b_jet_veto)


class RealisticStudy(Study):
    """The samples of the ``paper``'s study as an experiment would have them.

    There are no generator cuts. The detector is ``card``, and events pass ``cuts``; both default to
    the run's. ``efficiency`` multiplies whatever has prompt muons only. The paper's classifiers
    stay those that were trained under its own conditions.
    """

    def __init__(
        self,
        paper: Study,
        card: Path | None = None,
        cuts: Cuts | None = None,
        efficiency: float = 1.0,
    ) -> None:
        own = paper.inclusive.settings
        masses = tuple(mass for mass in own.masses if not is_masked(mass))
        further = tuple(
            m for m in (*own.threshold_masses, *own.headline_masses) if not is_masked(m)
        )
        if not masses + further:
            raise InputError("every mass lies in the masked Υ region; add one to headline_masses")
        changes = {"masses": masses or further[:1], "threshold_masses": further}
        card = card or own.realistic_card or ATLAS_CARD
        super().__init__(
            own.model_copy(update=changes | {"detector_card": card}), paper.executor.cache
        )
        self._share(paper)
        self.paper, self.cuts, self.efficiency = paper, cuts or Cuts.of(self.settings), efficiency

    @property
    def inclusive(self) -> Study:
        return self

    def training_task(self, training: Training) -> Task:
        return self.paper.training_task(training)

    def simulate(
        self,
        channel: str,
        model: ZPrime | None,
        events: int,
        train_fraction: float = 0.0,
        dark: bool = False,
        focus: tuple[float, float] | None = None,
    ) -> Sample:
        """A signal with its K factor, or the background of our generator at leading order."""
        plain = super().simulate(channel, model, events, train_fraction, dark, focus)
        factor = self.settings.signal_k_factor * self.efficiency if model else 1.0
        shares = tuple(factor * share for share in plain.shares)
        return replace(under_cuts(plain, self.cuts), shares=shares)

    def reducible(self, channel: str, *groups: str) -> list[Sample]:
        """The samples of these ``groups`` of Pythia's processes, at leading order."""
        return [
            under_cuts(reducible_sample(self.settings, one), self.cuts, GROUPS[one.group])
            for one in REDUCIBLE_PROCESSES
            if one.channel == channel and one.group in groups
        ]

    def leading_order(self, channel: str) -> Sample:
        """Every background, before its normalisation. The 2mu channel gets fewer events."""
        events = max(self.settings.background_events // (1 if channel == "3mu" else 5), 100)
        parts = [self.simulate(channel, None, events, self.settings.train_fraction)]
        if channel == "2mu":
            parts.append(self._with_electrons(events, self.settings.train_fraction, None))
        return joined("All backgrounds", parts + self.reducible(channel, *GROUPS))

    def backgrounds(self, channel: str) -> list[Sample]:
        """One sample of every background, normalised."""
        return [self.normalisation(channel).applied(self.leading_order(channel))]

    def focused_backgrounds(self, met_min: float, mass: float) -> list[Sample]:
        """Dibosons and top pairs. Too few simulated Drell-Yan events have that much missing ET."""
        fraction = self.settings.tagged_background_fraction / 6
        events = max(round(fraction * self.paper.settings.background_events), 100)
        parts = [
            self.simulate("2mu", None, events, focus=(met_min, mass)),
            self._with_electrons(events, 0.0, (met_min, mass)),
            *self.reducible("2mu", TOP),
        ]
        return [self.normalisation("2mu").applied(joined("All backgrounds", parts))]

    def _with_electrons(
        self, events: int, train_fraction: float, focus: tuple[float, float] | None
    ) -> Sample:
        settings = self.settings
        bias = SearchBias(2, hard_scale=250.0, z_peak=0.4, power=settings.bias_power, focus=focus)
        integrands = tuple(
            Integrand(family, "sm", None, Setup(settings.sqrt_s), bias)
            for family in electron_families()
        )
        parts = [(integrands, max(events // 6, 100))]
        return under_cuts(
            sample_of(settings, "With electrons", "2mu", parts, train_fraction), self.cuts
        )

    @cached_property
    def bosons(self) -> Normalisation:
        """The normalisation of our own generator's events."""
        return _bosons(self.paper)

    def normalisation(self, channel: str) -> Normalisation:
        """That of all backgrounds in a ``channel``."""
        if channel == "3mu":
            found = with_fakes(self.bosons, fake_factors(self.paper))
        else:  # Drell-Yan has the signal's K factor, being the same kind of process
            drell_yan = {Component.DRELL_YAN: self.settings.signal_k_factor}
            found = self.bosons.times({Component.TOP: top_k_factor(self.paper)} | drell_yan)
        further = dict.fromkeys(Component, self.efficiency)
        return found.times(further | dict.fromkeys(FAKES, self.settings.reducible_k_factor))


_bosons = lru_cache(maxsize=2)(boson_normalisation)


@lru_cache(maxsize=2)
def realistic_study(study: Study) -> RealisticStudy:
    """The ``RealisticStudy`` with the run's own detector and cuts, made once."""
    return study if isinstance(study, RealisticStudy) else RealisticStudy(study)


@lru_cache(maxsize=2)
def fake_factors(study: Study) -> pd.DataFrame:
    """The ``fake_estimates`` of a run."""
    skim, atlas = (
        RealisticStudy(study, ATLAS_CARD, cuts) for cuts in (open_data_cuts(), atlas_cuts())
    )
    samples = joined("Fake muons", skim.reducible("3mu", *GROUPS)), atlas.leading_order("3mu")
    atlas.prepare(samples)
    return fake_estimates(*(atlas.bosons.weigh(atlas.events(one)) for one in samples))

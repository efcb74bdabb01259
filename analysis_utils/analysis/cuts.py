"""The cuts of a real experiment, on simulated events and on data."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analysis_utils.analysis.muons import muon_columns
from analysis_utils.errors import InputError
from analysis_utils.events import Events, Floats, Ints
from analysis_utils.features import Preselection, feature_table
from analysis_utils.features.names import N_MUONS, PAIR_MASSES
from analysis_utils.features.selection import ELECTRON_ETA_MAX, ELECTRON_PT_MIN, Objects
from analysis_utils.simulation.card import EfficiencyMap

UPSILON = (9.0, 11.0)  # GeV: the three states, with room for the resolution
NO_MASK = (0.0, 0.0)


@dataclass(frozen=True, kw_only=True)
class Cuts:
    """What a real experiment asks beyond the preselection. Momenta and masses are in GeV.

    Around a muon, other particles may carry at most ``isolation_max`` times its pT. One muon above
    ``single_muon_trigger``, or two above ``dimuon_trigger``, must fire the trigger. They do so with
    the detector card's efficiency, or always with a ``perfect_trigger``. An event is dropped if an
    opposite-sign pair has a mass in the range ``masked``. The defaults are those of our search.

    Two more describe how some files of data were made. With ``one_muon_trigger``, the single-muon
    trigger looks at one of the muons only, taken at random. ``extra_lepton_pt`` drops events with
    any further muon or electron above that pT, even a muon that is not isolated.

    >>> from analysis_utils import Cuts
    >>> Cuts(single_muon_trigger=22, b_jet_veto=False).dimuon_trigger
    15.0
    """

    isolation_max: float = 0.15
    single_muon_trigger: float = 27.0
    dimuon_trigger: float = 15.0
    perfect_trigger: bool = False
    b_jet_veto: bool = True
    electron_veto: bool = True
    masked: tuple[float, float] = UPSILON
    one_muon_trigger: bool = False
    extra_lepton_pt: float = math.inf

    def __post_init__(self) -> None:
        if not 0 <= self.isolation_max < math.inf:
            raise InputError(
                f"isolation_max must be finite, and zero or more: {self.isolation_max}"
            )
        for name in ("single_muon_trigger", "dimuon_trigger", "extra_lepton_pt"):
            if not getattr(self, name) >= 0:
                raise InputError(f"{name} must be zero or more, not {getattr(self, name)}")
        object.__setattr__(self, "masked", tuple(self.masked))
        if len(self.masked) != 2 or not self.masked[0] <= self.masked[1]:
            raise InputError(f"masked must be a lower and an upper mass, not {self.masked}")

    def hides(self, mass: float) -> bool:
        """Whether a peak at ``mass`` [GeV] would reach into the masked range."""
        low, high = self.masked
        return low / 1.1 < mass < high * 1.1


@dataclass(frozen=True, kw_only=True)
class FourLeptonCuts(Cuts):
    """Those of a four-lepton file: it has just the events that ``extra_lepton_pt`` would drop."""

    fewest_further_leptons: int = 1


@dataclass(frozen=True)
class EventSelection:
    """All that decides which reconstructed events a real experiment keeps."""

    preselection: Preselection
    cuts: Cuts
    trigger: EfficiencyMap

    def trigger_chance(self, pt: Floats, eta: Floats) -> Floats:
        """The chance that either trigger fires, for muons of shape (events, muons)."""
        efficiency = self.trigger.at(pt, eta)
        chance = np.zeros(len(pt))
        for fired in map(np.array, itertools.product((False, True), repeat=pt.shape[1])):
            above = fired & (pt >= self.cuts.single_muon_trigger)
            single = above.mean(axis=1) if self.cuts.one_muon_trigger else above.any(axis=1)
            double = (fired & (pt >= self.cuts.dimuon_trigger)).sum(axis=1) >= 2
            outcome = np.where(fired, efficiency, 1 - efficiency).prod(axis=1)
            chance += outcome * np.where(double, 1.0, single)
        return chance

    def select(self, events: Events, channel: str) -> pd.DataFrame:
        """The feature table of the events that pass, weighted by the chance of the trigger.

        ``recoil`` is the pT of the muons and the missing momentum together. The leading electron
        has columns too, which are zero if there is none.
        """
        isolated = events.muons[events.muons.isolation <= self.cuts.isolation_max]
        numbered = replace(events, muons=isolated, event=np.arange(len(events)))
        table, _ = feature_table(numbered, channel, preselection=self.preselection)
        rows = table["event"].to_numpy()

        def muons(quantity: str) -> Floats:
            return muon_columns(table, quantity, N_MUONS[channel])

        missing = events.met[rows] * np.exp(1j * events.met_phi[rows])
        visible = (muons("px") + 1j * muons("py")).sum(axis=1)
        electrons = Objects.accepted(events.electrons, ELECTRON_PT_MIN, ELECTRON_ETA_MAX)
        leading = electrons.leading(1, rows)
        table = table.assign(
            **{f"electron_{name}": values[0] for name, values in leading.items()},
            event=events.event[rows],
            weight=table["weight"] * self.trigger_chance(muons("pt"), muons("eta")),
            recoil=abs(missing + visible),
        )

        low, high = self.cuts.masked
        masses = table[list(PAIR_MASSES[channel])].to_numpy()
        vetoed = ((masses > low) & (masses < high)).any(axis=1)
        vetoed |= self.cuts.b_jet_veto & (table["n_bjets"].to_numpy() > 0)
        vetoed |= self.cuts.electron_veto & (electrons.counts()[rows] > 0)
        own_muons = (muons("pt") > self.cuts.extra_lepton_pt).sum(axis=1)
        further = self._loose_leptons(events)[rows] - own_muons
        if isinstance(self.cuts, FourLeptonCuts):
            vetoed |= further < self.cuts.fewest_further_leptons
        else:
            vetoed |= further > 0
        return table[~vetoed & (table["weight"] != 0)]

    def _loose_leptons(self, events: Events) -> Ints:
        """Each event's muons and electrons above ``extra_lepton_pt``, isolated or not."""
        threshold = self.cuts.extra_lepton_pt
        muons = Objects.accepted(events.muons, threshold, math.inf)
        electrons = Objects.accepted(events.electrons, threshold, ELECTRON_ETA_MAX)
        return muons.counts() + electrons.counts()

"""Every parameter of a run, by topic."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, Field, field_validator, model_validator

from analysis_utils.model import DarkMatter
from analysis_utils.settings.values import SettingsGroup


def sorted_unique(values: tuple[float, ...]) -> tuple[float, ...]:
    """Put a list whose order has no meaning into one form, so that it has one cache key."""
    if not values:
        raise ValueError("give at least one value")
    return tuple(sorted(set(values)))


def _setting(default: Any, description: str, **limits: Any) -> Any:
    return Field(default, description=description, **limits)


Profile = Literal["smoke", "standard", "paper"]
PROFILES: tuple[str, ...] = get_args(Profile)

_SORTED = AfterValidator(sorted_unique)
Mass = Annotated[float, Field(ge=5, le=3000)]
Masses = Annotated[tuple[Mass, ...], _SORTED]
MetCuts = Annotated[tuple[Annotated[float, Field(ge=0, le=3000)], ...], _SORTED]
Charges = Annotated[tuple[Annotated[float, Field(ge=0, le=10)], ...], _SORTED]
RelicCharges = Annotated[tuple[Annotated[float, Field(ge=0.001, le=10)], ...], _SORTED]
Luminosities = Annotated[tuple[Annotated[float, Field(gt=0, le=1e6)], ...], _SORTED]
Uncertainties = Annotated[tuple[Annotated[float, Field(ge=0, le=1)], ...], _SORTED]


class SearchSettings(SettingsGroup):
    """The search: masses, cuts, and how a limit is set."""

    profile: Profile = _setting(
        "standard", "Set of sample and model sizes that the run starts from."
    )
    seed: int = _setting(1, "All random streams derive from it.", ge=0, lt=2**63)
    luminosity: float = _setting(36.1, "Integrated luminosity [1/fb].", gt=0, le=1e6)
    rule: Literal["poisson", "quantile", "gaussian", "cls"] = _setting(
        "poisson", "How the signal excluded at 95% CL follows from the background."
    )
    trained_masses: Masses = _setting(
        (10, 50, 100, 200, 300, 400, 500), "Z′ masses that the classifiers are trained on [GeV]."
    )
    masses: Masses = _setting(
        (10, 15, 25, 50, 75, 100, 150, 200, 250, 300, 350, 400, 450, 500),
        "Z′ masses at which limits are set [GeV].",
    )
    met_cuts: MetCuts = _setting(
        (10, 100), "Lower cuts on missing ET, each with its own classifiers [GeV]."
    )
    threshold_min: float = _setting(0.5, "Lowest score threshold scanned.", ge=0, lt=1)
    threshold_max: float = _setting(0.99, "Highest score threshold scanned.", ge=0, lt=1)
    threshold_steps: int = _setting(50, "Number of thresholds scanned.", ge=1, le=10_000)
    min_background_mc: int = _setting(
        10, "Fewest simulated background events that a chosen threshold may leave.", ge=1
    )
    bump_half_width: float = _setting(
        0.1, "Half width of the bump hunt's window, as a fraction of the Z′ mass.", gt=0, lt=1
    )
    z_veto_half_width: float = _setting(
        8, "Half width of the vetoed window around the Z mass [GeV].", ge=0, le=90
    )
    muon_pt_min: float = _setting(10, "Lowest pT of a muon [GeV].", gt=0, le=1000)
    muon_eta_max: float = _setting(2.4, "Largest absolute η of a muon.", gt=0, le=5)
    jet_pt_min: float = _setting(25, "Lowest pT of a jet [GeV].", gt=0, le=1000)
    jet_eta_max: float = _setting(2.4, "Largest absolute η of a jet.", gt=0, le=5)
    muon_jet_dr: float = _setting(0.05, "A muon within this ΔR of a jet is dropped.", ge=0, le=5)
    jet_muon_dr: float = _setting(
        0.4, "A jet within this ΔR of a muon that was kept is dropped.", ge=0, le=5
    )
    pair_mass_min: float = _setting(
        4, "Lowest mass of an opposite-sign muon pair [GeV].", ge=0, le=1000
    )

    @model_validator(mode="after")
    def _thresholds_are_in_order(self) -> Self:
        if self.threshold_min > self.threshold_max:
            raise ValueError(
                f"threshold_min ({self.threshold_min}) exceeds threshold_max ({self.threshold_max})"
            )
        return self


class ConditionSettings(SettingsGroup):
    """What the paper leaves unsaid, and the chapters that reproduce it assume."""

    generator_pt_min: float = _setting(
        10, "Lowest pT of each charged lepton before the shower [GeV].", ge=0, le=1000
    )
    generator_eta_max: float = _setting(
        2.5, "Their largest absolute η before the shower; 0 for no cut.", ge=0, le=20
    )
    generator_dr_min: float = _setting(
        0.4, "Least ΔR between any two of them before the shower.", ge=0, le=3
    )
    mixture: Literal["generated", "preselected"] = _setting(
        "generated", "The events of which the training samples have equal numbers."
    )
    inclusive_events_fraction: float = _setting(
        1,
        "Size of each sample without these cuts, over that with them.",
        ge=0.1,
        le=100,
    )


# What the chapters past the paper use, and what files of release 1 meant.
INCLUSIVE: dict[str, Any] = {
    "generator_pt_min": 0,
    "generator_eta_max": 0,
    "generator_dr_min": 0,
    "mixture": "preselected",
}


class SimulationSettings(SettingsGroup):
    """The simulation: beams, shower, detector and sample sizes."""

    sqrt_s: float = _setting(
        13000,
        "Proton-proton collision energy [GeV]. Searches on recorded data keep their own.",
        ge=1000,
        le=100_000,
    )
    coupling: float = _setting(1, "Coupling g of the simulated signal.", gt=0, le=10)
    mpi: bool = _setting(False, "Whether Pythia adds multi-parton interactions, which are slow.")
    detector_card: Path | None = _setting(
        None, "A detector card to use in place of the built-in one."
    )
    shared_showers: int = _setting(
        48_000,
        "Showers of Pythia that all samples share. 0 showers each event by itself, which is slow.",
        ge=0,
        le=10**7,
    )
    background_events: int = _setting(
        400_000, "Background events, which serve both channels; 2μ gets 40% more.", ge=100, le=10**9
    )
    signal_events: int = _setting(60_000, "Signal events per trained mass.", ge=100, le=10**9)
    test_signal_events: int = _setting(14_000, "Signal events per other mass.", ge=100, le=10**9)
    judge_events: int = _setting(
        6000,
        "Events with a shower of their own, which check the shared showers. The heavy and the light"
        " signal get two and three times as many, the background and the taus five times.",
        ge=100,
        le=10**8,
    )
    chunk_events: int = _setting(
        5000,
        "Showered events per task, which is cached and resumed; five times as many if shared.",
        ge=100,
        le=100_000,
    )
    adaptation_points: int = _setting(
        114_000, "Phase-space points spent on adapting the sampler to a process.", ge=1000, le=10**8
    )
    bias_power: float = _setting(
        0.6,
        "How much generation favours events that are likely to pass. Weights undo it:"
        " near 0.5 errors are smallest, and at 1 the most events pass.",
        ge=0.3,
        le=1,
    )
    workers: int | None = _setting(
        None,
        "Local worker processes; one per core if not given. 0 runs without Dask.",
        ge=0,
        le=4096,
    )
    worker_wait: float = _setting(
        60, "Minutes without any worker, after which a run gives up.", gt=0, le=1e6
    )


class TrainingSettings(SettingsGroup):
    """The classifiers: the share of events that they learn from, and their hyperparameters."""

    train_fraction: float = _setting(
        0.5, "Share of events used for training. The rest give thresholds and results.", gt=0, lt=1
    )
    training_replicas: int = _setting(
        3,
        "Trainings of each classifier: the first is used, their scatter is an error.",
        ge=1,
        le=100,
    )
    nn_width: int = _setting(64, "Neurons in each hidden layer.", ge=1, le=4096)
    nn_layers: int = _setting(5, "Hidden layers of the network.", ge=1, le=50)
    nn_dropout: float = _setting(0.1, "Dropout rate of the network.", ge=0, lt=1)
    nn_learning_rate: float = _setting(0.003, "Learning rate of the network.", gt=0, le=1)
    nn_batch_size: int = _setting(512, "Events per training step.", ge=1, le=10**6)
    nn_epochs: int = _setting(50, "Most passes over the training set.", ge=1, le=10_000)
    nn_patience: int = _setting(
        5, "Epochs without improvement after which training stops.", ge=1, le=10_000
    )
    nn_min_gain: float = _setting(
        0.005, "Share by which the loss must fall to count as an improvement.", ge=0, lt=1
    )
    nn_rotations: bool = _setting(
        True, "Whether the network sees each event in a new direction in every epoch."
    )
    nn_emphasis: bool = _setting(
        True, "Whether the network's inputs stress masses, and play down jets and azimuths."
    )
    gbdt_trees: int = _setting(300, "Most trees of the GBDT.", ge=1, le=100_000)
    gbdt_depth: int = _setting(8, "Greatest depth of a tree.", ge=1, le=30)
    gbdt_learning_rate: float = _setting(0.12, "Learning rate of the GBDT.", gt=0, le=1)
    gbdt_feature_fraction: float = _setting(
        0.8, "Share of the features that each tree may use.", gt=0, le=1
    )
    gbdt_patience: int = _setting(
        12, "Trees without improvement after which training stops.", ge=1, le=100_000
    )


class UserSample(SettingsGroup):
    """One process, in one or several event files."""

    name: str = _setting(..., "Label in tables and plots.", min_length=1, max_length=200)
    files: tuple[Path, ...] = _setting(
        ..., "One file, a list, or a pattern. Relative paths start from the settings file's folder."
    )
    cross_section_fb: float | None = _setting(
        None, "Cross section [fb], if not the one that the files give.", gt=0
    )
    mass: float | None = _setting(None, "Mass of a signal's resonance [GeV].", gt=0)
    coupling: float | None = _setting(None, "Coupling g at which a signal was simulated.", gt=0)
    columns: dict[str, str] | None = _setting(
        None, "Mapping between the documented column names and the file's own."
    )
    tree: str | None = _setting(None, "Name of the tree in a ROOT file.")
    unit: Literal["GeV", "MeV"] = _setting(
        "GeV", "Unit of the momenta in a tree, table or LHCO file."
    )
    weight: str | None = _setting(
        None, "Name of the weight, if not the nominal one. It brings its own rate."
    )
    b_tag: float | None = _setting(None, "Cut on the b-tag discriminant, or the bit of a mask.")

    @field_validator("files")
    @classmethod
    def _files_are_distinct(cls, files: tuple[Path, ...]) -> tuple[Path, ...]:
        if not files:
            raise ValueError("give at least one file")
        if len(set(files)) < len(files):
            raise ValueError("a file is listed twice, so its events would be counted twice")
        return files

    def __hash__(self) -> int:
        # Pydantic's own hash would fail on the dictionary of columns.
        return hash((self.name, self.files))


class UserSampleSettings(SettingsGroup):
    """Your own samples, in place of the simulated ones."""

    signal_samples: tuple[UserSample, ...] = _setting(
        (), "Signal samples to use in place of the simulated Z′."
    )
    background_samples: tuple[UserSample, ...] = _setting(
        (), "Background samples to use in place of the simulated ones."
    )
    channel: Literal["3mu", "2mu"] | None = _setting(
        None,
        "The only channel that the feature, training and limit chapters work on."
        " If not given, limits are set in each channel that the signal populates.",
    )

    @property
    def has_user_samples(self) -> bool:
        return bool(self.signal_samples or self.background_samples)

    @model_validator(mode="after")
    def _sample_names_are_distinct(self) -> Self:
        names = [sample.name for sample in self.signal_samples + self.background_samples]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"two samples are named {name!r}; give each its own name")
        return self


class DarkMatterSettings(SettingsGroup):
    """The dark-matter particle that the Z′ may decay to, and how those decays are measured."""

    dm_mass: float = _setting(0, "Mass of the dark-matter particle [GeV].", ge=0, le=3000)
    dm_spin: Literal["scalar", "dirac"] = _setting(
        "scalar", "Whether dark matter is a complex scalar or a Dirac fermion."
    )
    dm_charge: float = _setting(
        0, "Charge of dark matter in every limit on g. At 0 the Z′ has no dark decays.", ge=0, le=30
    )
    dm_charges: Charges = _setting(
        (0, 1, 2), "Charges of dark matter to compare. The largest is to be told from zero."
    )
    relic_charges: RelicCharges = _setting(
        (0.1, 1), "Charges of dark matter at which its relic density is mapped."
    )
    dm_zprime_mass: Mass = _setting(200, "Z′ mass in the dark-matter chapters [GeV].")
    dm_coupling: float = _setting(
        0.4, "True coupling g in the dark-matter chapters.", ge=1e-4, le=3
    )
    peak_half_width: float = _setting(
        0.1, "Half width of the dimuon peak's window, as a fraction of the Z′ mass.", gt=0, lt=1
    )
    peak_met_min: float = _setting(
        100, "Lower cut on missing ET in the dark-matter chapters [GeV].", ge=0, le=3000
    )
    peak_threshold: float | None = _setting(
        None,
        "Lowest 2μ network score in the dark-matter chapters; chosen if not given.",
        ge=0,
        lt=1,
    )
    separation_sigma: float = _setting(
        3, "Median significance at which two dark charges count as told apart.", gt=0, le=10
    )
    dm_events_fraction: float = _setting(
        1, "Events of the main dark-matter sample, as a multiple of signal_events.", gt=0, le=1000
    )
    tagged_background_fraction: float = _setting(
        1.5,
        "Background made for the peak ratio, as a multiple of background_events."
        " The signal that its network learns the peak from grows with it.",
        gt=0,
        le=1000,
    )
    fit_mt2_min: float = _setting(
        90, "Lower cut on the 2μ events' mT2 in the dark-matter fit [GeV].", ge=0, le=3000
    )
    fit_luminosity: float = _setting(
        3000, "Luminosity of the dark-matter fit [1/fb].", gt=0, le=1e6
    )
    pseudo_experiments: int = _setting(
        1000, "Pseudo-experiments per dark charge that check the fit's coverage.", ge=10, le=10**6
    )

    @property
    def dark_matter(self) -> DarkMatter:
        """The particle that the Z′ decays to in the limits."""
        return DarkMatter(charge=self.dm_charge, mass=self.dm_mass, spin=self.dm_spin)


class SideStudySettings(SettingsGroup):
    """Studies of features and network types."""

    side_subsample: float = _setting(
        0.1, "Share of the training set given to each side study and to its baseline.", gt=0, le=1
    )
    importance_measure: Literal["gain", "split_count", "total_gain", "shap"] = _setting(
        "gain", "The measure of importance by which features are ranked."
    )
    shap_events: int = _setting(200, "Events over which SHAP values are averaged.", ge=1, le=10**6)
    tagged_purity: float = _setting(
        0.9, "Share of signal among the events tagged as signal.", gt=0, le=1
    )
    tagged_masses: Masses = _setting(
        (10, 50, 100, 200), "Z′ masses whose tagged events are drawn [GeV]."
    )


class SystematicsSettings(SettingsGroup):
    """Sizes of the nuisance parameters of the CLs limits."""

    background_uncertainty: float = _setting(
        0.1, "Relative uncertainty of the background's normalisation.", ge=0, le=1
    )
    luminosity_uncertainty: float = _setting(
        0.02, "Relative uncertainty of the luminosity.", ge=0, le=1
    )
    mc_statistics_scale: float = _setting(
        1,
        "Size of the CLs chapter's Monte Carlo nuisance, in units of the samples' own"
        " error. 0 leaves it out.",
        ge=0,
        le=10,
    )


class StrongerSearchSettings(SettingsGroup):
    """The mass-parameterized classifier and the binned fit."""

    threshold_masses: tuple[Mass, ...] = _setting(
        (20, 35, 60, 68, 82, 91, 110, 125),
        "Further Z′ masses of the stronger search, most near the W and Z masses [GeV].",
    )
    true_signal_fraction: float = _setting(
        0.9,
        "Size of each sample at a coupling near the limit, over test_signal_events."
        " Masses below 50 GeV get up to four times as many events.",
        ge=0.1,
        le=100,
    )
    parameterized_classifier: Literal["gbdt", "nn"] = _setting(
        "gbdt", "Kind of the mass-parameterized classifier."
    )
    parameterized_depth: int = _setting(
        5, "Greatest depth of the mass-parameterized trees.", ge=1, le=30
    )
    score_bins: int = _setting(5, "Most score categories under the dimuon peak.", ge=1, le=20)
    smoothing_half_width: float = _setting(
        0.2,
        "Half width, in ln(mass), of the window over which the background of a mass"
        " bin is averaged. 0 counts the events in the bin alone.",
        ge=0,
        le=0.5,
    )


class RealisticSettings(SettingsGroup):
    """The realistic search: its detector, backgrounds, isolation, b-jet veto and trigger."""

    realistic_card: Path | None = _setting(
        None, "A detector card for the realistic search, in place of the built-in ATLAS one."
    )
    isolation_max: float = _setting(0.15, "Most pT in the cone around a muon, over its own.", ge=0)
    b_jet_veto: bool = _setting(True, "Whether events with a b-tagged jet are dropped.")
    single_muon_trigger: float = _setting(
        27, "pT with which one muon fires the trigger [GeV].", ge=0
    )
    dimuon_trigger: float = _setting(15, "pT with which two muons fire the trigger [GeV].", ge=0)
    signal_k_factor: float = _setting(
        1.3, "K factor of the signal, and of the decays of one W or Z to four leptons.", gt=0, le=10
    )
    reducible_k_factor: float = _setting(
        1, "Further factor on the normalised rates of top pairs and Drell-Yan.", gt=0, le=10
    )
    reducible_events_fraction: float = _setting(
        0.28,
        "Showered top-pair and Drell-Yan events, as a multiple of background_events.",
        gt=0,
        le=10_000,
    )


class DataSettings(SettingsGroup):
    """Recorded collisions. The defaults suit ATLAS's three-lepton open data of 2020."""

    data_file: Path | tuple[Path, ...] | None = _setting(
        None,
        "A file of data events, a list of files, or a pattern such as data_*.root. Without any,"
        " the book shows recorded counts and limits.",
    )
    data_name: str = _setting(
        "atlas_open_data", "What the tables call these data.", min_length=1, max_length=200
    )
    data_columns: dict[str, str] | None = _setting(
        None, "Mapping between the documented column names and that file's own."
    )
    data_unit: Literal["GeV", "MeV"] = _setting("GeV", "Unit of its momenta.")
    data_tree: str | None = _setting(None, "Name of its tree, in a ROOT file that has several.")
    data_weight: str | None = _setting(
        None, "Name of its weight, if not the usual one. In data it must be 1, 0 or empty."
    )
    data_b_tag: float | None = _setting(
        None, "Cut on its b-tag discriminant, or the bit of a mask, for data_b_jet_veto."
    )
    data_luminosity: float = _setting(10.064, "Its integrated luminosity [1/fb].", gt=0, le=1e6)
    data_sqrt_s: float | None = _setting(
        None,
        "Its collision energy [GeV]. If not given, it is 13 TeV for ATLAS's open data, and"
        " sqrt_s for data of another data_name.",
        ge=1000,
        le=100_000,
    )
    data_muon_pt_min: float = _setting(20, "Lowest pT of the muons in it [GeV].", ge=10, le=1000)
    data_b_jet_veto: bool = _setting(
        False, "Whether it has b tags, and events with one are dropped."
    )
    data_one_muon_trigger: bool | None = _setting(
        None,
        "Whether its trigger flag follows one of the muons, and not any. If not given, that is so"
        " for ATLAS's open data, and not for data of another data_name.",
    )
    data_extra_lepton_pt: float | None = _setting(
        None,
        "It lacks the events with a further lepton above this pT [GeV]; 0 for no such veto. If not"
        " given, it is 7 GeV for ATLAS's open data, and 0 for data of another data_name.",
        ge=0,
        le=1000,
    )

    @property
    def data_files(self) -> tuple[Path, ...]:
        """The files that ``data_file`` names."""
        named = self.data_file or ()
        return (named,) if isinstance(named, Path) else named


class ReachSettings(SettingsGroup):
    """Exclusion and discovery at higher luminosities."""

    reach_luminosities: Luminosities = _setting(
        (36.1, 140, 300, 3000), "Luminosities of the reach [1/fb]."
    )
    headline_masses: tuple[Mass, ...] = _setting(
        (13, 600, 750, 1000), "Further Z′ masses of the realistic search [GeV]."
    )
    shape_uncertainty: float = _setting(
        0.05,
        "Relative uncertainty of the background's slope and curvature across a peak's window.",
        ge=0,
        le=1,
    )
    signal_uncertainty: float = _setting(
        0.15, "Relative uncertainty of the signal's K factor and efficiency.", ge=0, le=1
    )
    explorer_uncertainties: Uncertainties = _setting(
        (0, 0.05, 0.2, 0.5),
        "Background uncertainties that the explorer offers, beside the run's own.",
    )


# Pydantic lists the fields of the last base first.
class Settings(
    ReachSettings,
    DataSettings,
    RealisticSettings,
    StrongerSearchSettings,
    SystematicsSettings,
    SideStudySettings,
    DarkMatterSettings,
    UserSampleSettings,
    TrainingSettings,
    SimulationSettings,
    ConditionSettings,
    SearchSettings,
):
    """Every parameter of a run. The defaults are those of the ``standard`` profile."""

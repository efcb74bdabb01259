"""Every parameter of a run, by topic."""

from pathlib import Path
from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, Field, field_validator, model_validator

from analysis_utils.pipeline.settings.values import SettingsGroup


def sorted_unique(values: tuple[float, ...]) -> tuple[float, ...]:
    """Put a list whose order has no meaning into one form, so that it has one cache key."""
    if not values:
        raise ValueError("give at least one value")
    return tuple(sorted(set(values)))


Mass = Annotated[float, Field(ge=5, le=3000)]
Masses = Annotated[tuple[Mass, ...], AfterValidator(sorted_unique)]

Profile = Literal["smoke", "standard", "paper"]
PROFILES: tuple[str, ...] = get_args(Profile)

MetCut = Annotated[float, Field(ge=0, le=3000)]


class SearchSettings(SettingsGroup):
    """The search: masses, cuts, and how a limit is set."""

    profile: Profile = Field(
        default="standard", description="Set of sample and model sizes that the run starts from."
    )
    seed: int = Field(default=1, ge=0, lt=2**63, description="All random streams derive from it.")
    luminosity: float = Field(
        default=36.1, gt=0, le=1e6, description="Integrated luminosity [1/fb]."
    )
    rule: Literal["poisson", "quantile", "gaussian", "cls"] = Field(
        default="poisson",
        description="How the signal excluded at 95% CL follows from the background.",
    )
    trained_masses: Masses = Field(
        default=(10, 50, 100, 200, 300, 400, 500),
        description="Z′ masses that the classifiers are trained on [GeV].",
    )
    masses: Masses = Field(
        default=(10, 15, 25, 50, 75, 100, 150, 200, 250, 300, 350, 400, 450, 500),
        description="Z′ masses at which limits are set [GeV].",
    )
    met_cuts: Annotated[tuple[MetCut, ...], AfterValidator(sorted_unique)] = Field(
        default=(10, 100),
        description="Lower cuts on missing ET, each with its own classifiers [GeV].",
    )
    threshold_min: float = Field(
        default=0.5, ge=0, lt=1, description="Lowest score threshold scanned."
    )
    threshold_max: float = Field(
        default=0.99, ge=0, lt=1, description="Highest score threshold scanned."
    )
    threshold_steps: int = Field(
        default=50, ge=1, le=10_000, description="Number of thresholds scanned."
    )
    min_background_mc: int = Field(
        default=10,
        ge=1,
        description="Fewest simulated background events that a chosen threshold may leave.",
    )
    bump_half_width: float = Field(
        default=0.1,
        gt=0,
        lt=1,
        description="Half width of the bump hunt's window, as a fraction of the Z′ mass.",
    )
    z_veto_half_width: float = Field(
        default=8,
        ge=0,
        le=90,
        description="Half width of the vetoed window around the Z mass [GeV].",
    )
    muon_pt_min: float = Field(default=10, gt=0, le=1000, description="Lowest pT of a muon [GeV].")
    muon_eta_max: float = Field(
        default=2.4, gt=0, le=5, description="Largest absolute η of a muon."
    )
    jet_pt_min: float = Field(default=25, gt=0, le=1000, description="Lowest pT of a jet [GeV].")
    jet_eta_max: float = Field(default=2.4, gt=0, le=5, description="Largest absolute η of a jet.")
    muon_jet_dr: float = Field(
        default=0.05, ge=0, le=5, description="A muon within this ΔR of a jet is dropped."
    )
    jet_muon_dr: float = Field(
        default=0.4,
        ge=0,
        le=5,
        description="A jet within this ΔR of a muon that was kept is dropped.",
    )
    pair_mass_min: float = Field(
        default=4, ge=0, le=1000, description="Lowest mass of an opposite-sign muon pair [GeV]."
    )

    @model_validator(mode="after")
    def _thresholds_are_in_order(self) -> Self:
        if self.threshold_min > self.threshold_max:
            raise ValueError(
                f"threshold_min ({self.threshold_min}) exceeds threshold_max ({self.threshold_max})"
            )
        return self


class SimulationSettings(SettingsGroup):
    """The simulation: beams, shower, detector and sample sizes."""

    sqrt_s: float = Field(
        default=13000, ge=1000, le=100_000, description="Proton-proton collision energy [GeV]."
    )
    coupling: float = Field(
        default=1, gt=0, le=10, description="Coupling g of the simulated signal."
    )
    mpi: bool = Field(
        default=False, description="Whether Pythia adds multi-parton interactions, which are slow."
    )
    detector_card: Path | None = Field(
        default=None, description="A detector card to use in place of the built-in one."
    )
    background_events: int = Field(
        default=150_000, ge=100, le=10**9, description="Showered background events per channel."
    )
    signal_events: int = Field(
        default=14_000,
        ge=100,
        le=10**9,
        description="Showered signal events per trained mass and channel.",
    )
    test_signal_events: int = Field(
        default=4000,
        ge=100,
        le=10**9,
        description="Showered signal events per other mass and channel.",
    )
    chunk_events: int = Field(
        default=5000,
        ge=100,
        le=100_000,
        description="Events per task, the unit that is cached and resumed.",
    )
    adaptation_points: int = Field(
        default=114_000,
        ge=1000,
        le=10**8,
        description="Phase-space points spent on adapting the sampler to a process.",
    )
    bias_power: float = Field(
        default=0.6,
        ge=0.3,
        le=1,
        description="How much generation favours events that are likely to pass. Weights undo it:"
        " near 0.5 errors are smallest, and at 1 the most events pass.",
    )
    workers: int | None = Field(
        default=None,
        ge=0,
        le=4096,
        description="Local worker processes; one per core if not given. 0 runs without Dask.",
    )


class TrainingSettings(SettingsGroup):
    """The classifiers: the share of events that they learn from, and their hyperparameters."""

    train_fraction: float = Field(
        default=0.5,
        gt=0,
        lt=1,
        description="Share of events used for training. The rest give thresholds and results.",
    )
    training_replicas: int = Field(
        default=3,
        ge=1,
        le=100,
        description="Trainings of each classifier: the first is used, their scatter is an error.",
    )
    nn_width: int = Field(default=64, ge=1, le=4096, description="Neurons in each hidden layer.")
    nn_layers: int = Field(default=5, ge=1, le=50, description="Hidden layers of the network.")
    nn_dropout: float = Field(default=0.1, ge=0, lt=1, description="Dropout rate of the network.")
    nn_learning_rate: float = Field(
        default=0.002, gt=0, le=1, description="Learning rate of the network."
    )
    nn_batch_size: int = Field(default=512, ge=1, le=10**6, description="Events per training step.")
    nn_epochs: int = Field(
        default=30, ge=1, le=10_000, description="Most passes over the training set."
    )
    nn_patience: int = Field(
        default=5,
        ge=1,
        le=10_000,
        description="Epochs without improvement after which training stops.",
    )
    gbdt_trees: int = Field(default=300, ge=1, le=100_000, description="Most trees of the GBDT.")
    gbdt_depth: int = Field(default=8, ge=1, le=30, description="Greatest depth of a tree.")
    gbdt_learning_rate: float = Field(
        default=0.08, gt=0, le=1, description="Learning rate of the GBDT."
    )
    gbdt_feature_fraction: float = Field(
        default=0.8, gt=0, le=1, description="Share of the features that each tree may use."
    )
    gbdt_patience: int = Field(
        default=30,
        ge=1,
        le=100_000,
        description="Trees without improvement after which training stops.",
    )


class UserSample(SettingsGroup):
    """One process, in one or several event files."""

    name: str = Field(min_length=1, max_length=200, description="Label in tables and plots.")
    files: tuple[Path, ...] = Field(
        description="One file or a list. Relative paths start from the settings file's folder."
    )
    cross_section_fb: float | None = Field(
        default=None, gt=0, description="Cross section [fb], if not the one that the files give."
    )
    mass: float | None = Field(
        default=None, gt=0, description="Mass of a signal's resonance [GeV]."
    )
    coupling: float | None = Field(
        default=None, gt=0, description="Coupling g at which a signal was simulated."
    )
    columns: dict[str, str] | None = Field(
        default=None, description="Mapping between the documented column names and the file's own."
    )
    tree: str | None = Field(default=None, description="Name of the tree in a ROOT file.")
    unit: Literal["GeV", "MeV"] = Field(
        default="GeV", description="Unit of the momenta in a tree, table or LHCO file."
    )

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

    signal_samples: tuple[UserSample, ...] = Field(
        default=(), description="Signal samples to use in place of the simulated Z′."
    )
    background_samples: tuple[UserSample, ...] = Field(
        default=(), description="Background samples to use in place of the simulated ones."
    )
    channel: Literal["3mu", "2mu"] | None = Field(
        default=None,
        description="The only channel that the feature, training and limit chapters work on."
        " If not given, limits are set in each channel that the signal populates.",
    )

    @model_validator(mode="after")
    def _sample_names_are_distinct(self) -> Self:
        names = [sample.name for sample in self.signal_samples + self.background_samples]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"two samples are named {name!r}; give each its own name")
        return self


Charge = Annotated[float, Field(ge=0, le=10)]


class DarkMatterSettings(SettingsGroup):
    """The dark-matter particle that the Z′ may decay to, and how those decays are measured."""

    dm_mass: float = Field(
        default=0, ge=0, le=3000, description="Mass of the dark-matter particle [GeV]."
    )
    dm_spin: Literal["scalar", "dirac"] = Field(
        default="scalar", description="Whether dark matter is a complex scalar or a Dirac fermion."
    )
    dm_charges: Annotated[tuple[Charge, ...], AfterValidator(sorted_unique)] = Field(
        default=(0, 1, 2),
        description="Charges of dark matter to compare. The largest is to be told from zero.",
    )
    dm_zprime_mass: Mass = Field(
        default=200, description="Z′ mass in the dark-matter chapters [GeV]."
    )
    dm_coupling: float = Field(
        default=0.4, ge=1e-4, le=3, description="True coupling g in the dark-matter chapters."
    )
    peak_half_width: float = Field(
        default=0.1,
        gt=0,
        lt=1,
        description="Half width of the dimuon peak's window, as a fraction of the Z′ mass.",
    )
    peak_met_min: float = Field(
        default=100,
        ge=0,
        le=3000,
        description="Lower cut on missing ET in the dark-matter chapters [GeV].",
    )
    peak_threshold: float | None = Field(
        default=None,
        ge=0,
        lt=1,
        description="Lowest 2μ network score in the dark-matter chapters; optimised if not given.",
    )
    separation_sigma: float = Field(
        default=3,
        gt=0,
        le=10,
        description="Median significance at which two dark charges count as told apart.",
    )
    dm_events_fraction: float = Field(
        default=2,
        gt=0,
        le=1000,
        description="Events of the main dark-matter sample, as a multiple of signal_events.",
    )
    fit_luminosity: float = Field(
        default=3000, gt=0, le=1e6, description="Luminosity of the dark-matter fit [1/fb]."
    )
    pseudo_experiments: int = Field(
        default=1000,
        ge=10,
        le=10**6,
        description="Pseudo-experiments per dark charge that check the fit's coverage.",
    )


class SideStudySettings(SettingsGroup):
    """Studies of features and network types."""

    side_subsample: float = Field(
        default=0.5,
        gt=0,
        le=1,
        description="Share of the training set given to each side study and to its baseline.",
    )
    importance_measure: Literal["gain", "split_count", "total_gain", "shap"] = Field(
        default="gain", description="The measure of importance by which features are ranked."
    )
    shap_events: int = Field(
        default=200, ge=1, le=10**6, description="Events over which SHAP values are averaged."
    )
    tagged_purity: float = Field(
        default=0.9, gt=0, le=1, description="Share of signal among the events tagged as signal."
    )
    tagged_masses: Masses = Field(
        default=(10, 50, 100, 200), description="Z′ masses whose tagged events are drawn [GeV]."
    )


class SystematicsSettings(SettingsGroup):
    """Sizes of the nuisance parameters of the CLs limits."""

    background_uncertainty: float = Field(
        default=0.1,
        ge=0,
        le=1,
        description="Relative uncertainty of the background's normalisation.",
    )
    luminosity_uncertainty: float = Field(
        default=0.02, ge=0, le=1, description="Relative uncertainty of the luminosity."
    )
    mc_statistics_scale: float = Field(
        default=1,
        ge=0,
        le=10,
        description="Size of the CLs chapter's Monte Carlo nuisance, in units of the samples' own"
        " error. 0 leaves it out.",
    )


class StrongerSearchSettings(SettingsGroup):
    """The mass-parameterized classifier and the binned fit."""

    threshold_masses: tuple[Mass, ...] = Field(
        default=(20, 35, 60, 68, 82, 91, 110, 125),
        description="Further Z′ masses of the stronger search, most near the W and Z masses [GeV].",
    )
    true_signal_fraction: float = Field(
        default=1.25,
        ge=0.1,
        le=100,
        description="Size of each sample at a coupling near the limit, over test_signal_events.",
    )
    parameterized_classifier: Literal["gbdt", "nn"] = Field(
        default="gbdt", description="Kind of the mass-parameterized classifier."
    )
    parameterized_depth: int = Field(
        default=5, ge=1, le=30, description="Greatest depth of the mass-parameterized trees."
    )
    score_bins: int = Field(
        default=5, ge=1, le=20, description="Most score categories under the dimuon peak."
    )
    smoothing_half_width: float = Field(
        default=0.2,
        ge=0,
        le=0.5,
        description="Half width, in ln(mass), of the window over which the background of a mass"
        " bin is averaged. 0 counts the events in the bin alone.",
    )


class RealisticSettings(SettingsGroup):
    """Reducible backgrounds, isolation, b-jet veto and trigger."""

    isolation_max: float = Field(
        default=0.15,
        ge=0,
        description="Most pT in the cone around a muon, over its own. A large value lifts the cut.",
    )
    b_jet_veto: bool = Field(
        default=True, description="Whether events with a b-tagged jet are dropped."
    )
    single_muon_trigger: float = Field(
        default=27, ge=0, description="pT with which one muon fires the trigger [GeV]."
    )
    dimuon_trigger: float = Field(
        default=15, ge=0, description="pT with which two muons fire the trigger [GeV]."
    )
    signal_k_factor: float = Field(
        default=1,
        gt=0,
        le=10,
        description="Factor on the signal wherever the diboson rate is normalised to NNLO.",
    )
    reducible_k_factor: float = Field(
        default=1,
        gt=0,
        le=10,
        description="Factor on Pythia's leading-order rates of top pairs and Drell-Yan.",
    )
    reducible_events_fraction: float = Field(
        default=0.7,
        gt=0,
        le=10_000,
        description="Showered top-pair and Drell-Yan events, as a multiple of background_events.",
    )


Luminosity = Annotated[float, Field(gt=0, le=1e6)]
Uncertainty = Annotated[float, Field(ge=0, le=1)]


class ReachSettings(SettingsGroup):
    """Exclusion and discovery at higher luminosities."""

    reach_luminosities: Annotated[tuple[Luminosity, ...], AfterValidator(sorted_unique)] = Field(
        default=(36.1, 140, 300, 3000), description="Luminosities of the reach [1/fb]."
    )
    explorer_uncertainties: Annotated[tuple[Uncertainty, ...], AfterValidator(sorted_unique)] = (
        Field(
            default=(0, 0.05, 0.2, 0.5),
            description="Background uncertainties that the explorer offers, beside the run's own.",
        )
    )


# Pydantic lists the fields of the last base first.
class Settings(
    ReachSettings,
    RealisticSettings,
    StrongerSearchSettings,
    SystematicsSettings,
    SideStudySettings,
    DarkMatterSettings,
    UserSampleSettings,
    TrainingSettings,
    SimulationSettings,
    SearchSettings,
):
    """Every parameter of a run. The defaults are those of the ``standard`` profile."""

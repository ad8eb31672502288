from ftree import papers as papers
from ftree.analysis.analyze import analyze as analyze, analyze_all as analyze_all
from ftree.analysis.condition.parts import part_states as part_states
from ftree.analysis.contributors.cutsets import CutSets as CutSets, cut_sets as cut_sets
from ftree.analysis.contributors.fmea import Fmea as Fmea, fmea as fmea
from ftree.analysis.contributors.importance import Importance as Importance, importance as importance
from ftree.analysis.diff import Diff as Diff, diff as diff
from ftree.analysis.event_trees.risk import Risk as Risk, risk as risk
from ftree.analysis.questions.results import PartState as PartState, Result as Result
from ftree.analysis.requirements import Compliance as Compliance, check_requirements as check_requirements
from ftree.analysis.scenes.history import replay as replay
from ftree.analysis.studies.monitor import Monitor as Monitor, monitor as monitor
from ftree.analysis.studies.sensitivity import Sensitivity as Sensitivity, sensitivity as sensitivity
from ftree.analysis.studies.sweep import Sweep as Sweep, sweep as sweep
from ftree.analysis.studies.uncertainty import Uncertainty as Uncertainty, uncertainty as uncertainty
from ftree.estimate import Estimate as Estimate
from ftree.figures.blocks import draw_blocks as draw_blocks
from ftree.figures.diagrams import draw_mechanisms as draw_mechanisms, draw_sequences as draw_sequences
from ftree.figures.drawings import draw_bdd as draw_bdd, draw_tree as draw_tree, save_tree as save_tree
from ftree.figures.event_trees import draw_event_tree as draw_event_tree
from ftree.figures.plots import (
    plot_availability as plot_availability,
    plot_causes as plot_causes,
    plot_damage as plot_damage,
    plot_hazard as plot_hazard,
    plot_importance as plot_importance,
    plot_profiles as plot_profiles,
    plot_reliability as plot_reliability,
    plot_sweep as plot_sweep,
    plot_uncertainty as plot_uncertainty,
)
from ftree.figures.saving import save_figure as save_figure
from ftree.figures.service_plots import plot_monitor as plot_monitor, plot_state as plot_state
from ftree.figures.study_plots import plot_fit as plot_fit, plot_sensitivity as plot_sensitivity
from ftree.figures.upkeep_plots import plot_costs as plot_costs, plot_production as plot_production
from ftree.fitting.fit import Fit as Fit, fit as fit
from ftree.formats import load as load, save as save
from ftree.formats.graphs import from_networkx as from_networkx, to_networkx as to_networkx
from ftree.formats.logs import with_state as with_state
from ftree.report import write_report as write_report
from ftree.simulation.running.replay import History as History
from ftree.version import __version__ as __version__
from gates.elements.costs import Cost as Cost
from gates.elements.dependency import Fdep as Fdep, Macc as Macc, Mact as Mact
from gates.elements.dynamic import Mutex as Mutex, Pand as Pand, Por as Por, Seq as Seq, Spare as Spare
from gates.elements.event_trees import EventTree as EventTree, Sequence as Sequence
from gates.elements.events import Capacity as Capacity, CommonCause as CommonCause, Event as Event, Shock as Shock
from gates.elements.logic import (
    And as And,
    Cardinality as Cardinality,
    Iff as Iff,
    Imply as Imply,
    Inhibit as Inhibit,
    KofN as KofN,
    Nand as Nand,
    Nor as Nor,
    Not as Not,
    Or as Or,
    Xor as Xor,
)
from gates.elements.maintenance import (
    Crew as Crew,
    ProofTest as ProofTest,
    Repair as Repair,
    Replacement as Replacement,
    Stock as Stock,
)
from gates.elements.mechanisms import (
    ArrheniusStress as ArrheniusStress,
    ExponentialStress as ExponentialStress,
    Fade as Fade,
    Impact as Impact,
    Overstress as Overstress,
    PowerStress as PowerStress,
    TableStress as TableStress,
    Wear as Wear,
)
from gates.elements.networks import Network as Network
from gates.elements.profiles import Profile as Profile
from gates.elements.requirements import Document as Document, Requirement as Requirement, Revision as Revision
from gates.elements.reuse import EventType as EventType, Instance as Instance, Subsystem as Subsystem
from gates.elements.service import LogEntry as LogEntry, Outage as Outage, State as State
from gates.elements.sharing import Load as Load, Shares as Shares
from gates.errors import (
    AnalysisError as AnalysisError,
    FtreeError as FtreeError,
    FtreeWarning as FtreeWarning,
    LimitError as LimitError,
    ModelError as ModelError,
)
from gates.model import Model as Model
from gates.numbers.distributions import (
    Erlang as Erlang,
    Exponential as Exponential,
    Gamma as Gamma,
    Lognormal as Lognormal,
    Normal as Normal,
    Scipy as Scipy,
    Uniform as Uniform,
    Weibull as Weibull,
)
from gates.numbers.parameters import Parameter as Parameter

"""Fault trees with load sharing, damage and dynamic gates.

Everything public is named here. Each name is imported when it is first used, so that a small job starts quickly.
"""

import importlib
from typing import Any

from ftree.version import __version__ as __version__

_HOMES = {
    "gates.errors": "FtreeError ModelError AnalysisError LimitError FtreeWarning",
    "gates.model": "Model",
    "gates.parameters": "Parameter",
    "gates.events": "Event Repair Capacity Shock Crew CommonCause",
    "gates.distributions": "Exponential Weibull Lognormal Normal Gamma Erlang Uniform Scipy",
    "gates.mechanisms": "Wear Impact Overstress Fade PowerStress ExponentialStress ArrheniusStress TableStress",
    "gates.logic": "And Or KofN Not Nand Nor Xor Iff Imply Inhibit Cardinality",
    "gates.sharing": "Load Shares",
    "gates.dynamic": "Pand Por Spare Seq Mutex",
    "gates.dependency": "Fdep Macc Mact",
    "ftree.estimate": "Estimate",
    "ftree.formats": "load save",
    "ftree.analysis.results": "Result",
    "ftree.analysis.analyze": "analyze analyze_all",
    "ftree.figures.drawings": "draw_tree save_tree draw_bdd",
    "ftree.figures.saving": "save_figure",
    "ftree.analysis.history": "replay",
    "ftree.analysis.sweep": "sweep Sweep",
    "ftree.analysis.cutsets": "cut_sets CutSets",
    "ftree.analysis.importance": "importance Importance",
    "ftree.analysis.uncertainty": "uncertainty Uncertainty",
    "ftree.figures.diagrams": "draw_mechanisms draw_sequences",
    "ftree.figures.plots": "plot_reliability plot_availability plot_hazard plot_damage plot_causes plot_importance "
    "plot_uncertainty plot_sweep",
    "ftree.report": "write_report",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}
__all__ = [*_HOME_OF, "papers"]


def __getattr__(name: str) -> Any:
    if name == "papers":
        return importlib.import_module("ftree.papers")
    if name not in _HOME_OF:
        raise AttributeError(f"module 'ftree' has no attribute {name!r}")
    importlib.import_module("gates.model").Model._draw = _model_svg
    globals()[name] = value = getattr(importlib.import_module(_HOME_OF[name]), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def _model_svg(model: Any) -> str:
    from viz.tree import model_svg

    return model_svg(model)

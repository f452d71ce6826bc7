"""Declare a population model once; derive its equilibria, stability and trajectories from that."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from symfish.errors import InputError, SimulationError, SymfishError, SymfishWarning

if TYPE_CHECKING:
    from symfish.analysis.attraction import Attraction, attraction
    from symfish.analysis.bifurcation.bifurcations import bifurcations
    from symfish.analysis.bifurcation.condition import Condition, Conditions
    from symfish.analysis.bifurcation.conditions import bifurcation_conditions
    from symfish.analysis.bifurcation.diagram import (
        Bifurcation,
        Cycle,
        CycleFamily,
        Diagram,
        EquilibriumBranch,
    )
    from symfish.analysis.bifurcation.stability_map import (
        BifurcationCurve,
        Region,
        StabilityMap,
        stability_map,
    )
    from symfish.analysis.biomass import Bound
    from symfish.analysis.delay.stability_result import DelayStability
    from symfish.analysis.dulac import Dulac
    from symfish.analysis.equilibria import equilibria
    from symfish.analysis.equilibrium import Equilibria, Equilibrium
    from symfish.analysis.existence import Descartes
    from symfish.analysis.first_integrals import FirstIntegrals, first_integrals
    from symfish.analysis.fit_result import Fit
    from symfish.analysis.fitting import fit
    from symfish.analysis.global_results import GlobalResults, global_results
    from symfish.analysis.harvest import strategies
    from symfish.analysis.harvest.approach import Approach
    from symfish.analysis.harvest.compare import compare_strategies
    from symfish.analysis.harvest.comparison import Comparison, Outcome
    from symfish.analysis.harvest.harvest import harvest
    from symfish.analysis.harvest.pontryagin import Pontryagin
    from symfish.analysis.harvest.reserves import Choice, Reserves, reserves
    from symfish.analysis.harvest.result import Harvest, ReferencePoint, YieldCurve
    from symfish.analysis.harvest.zoning_result import EffortProfile, Zoning
    from symfish.analysis.hurwitz import Hurwitz
    from symfish.analysis.lyapunov import Lyapunov
    from symfish.analysis.numeric_equilibria import NumericEquilibria, numeric_equilibria
    from symfish.analysis.numeric_point import CriticalDelay, NumericEquilibrium
    from symfish.analysis.orthant import Invariance
    from symfish.analysis.phase_plane import PhasePlane, PlanePoint, phase_plane
    from symfish.analysis.scaling.nondimensionalize import Scaling, nondimensionalize
    from symfish.analysis.sensitivity.change import Change, percent_change
    from symfish.analysis.sensitivity.elasticities import Elasticities, elasticities
    from symfish.analysis.sensitivity.indices import Indices
    from symfish.analysis.sensitivity.local import LocalSensitivity, local_sensitivity
    from symfish.analysis.sensitivity.norms import Norms, norms
    from symfish.analysis.sensitivity.sampled import prcc, sobol
    from symfish.analysis.space.patch import CriticalPatch, critical_patch
    from symfish.analysis.space.profile import Profile, Profiles
    from symfish.analysis.space.steady_profiles import steady_profiles
    from symfish.analysis.space.turing import Turing, turing
    from symfish.analysis.space.wave import Wave, Waves
    from symfish.analysis.space.waves import travelling_waves
    from symfish.analysis.stability import hurwitz, jacobian, stability
    from symfish.analysis.stability_result import Stability
    from symfish.catalog import terms
    from symfish.catalog.index import models
    from symfish.checking.check import check
    from symfish.checking.verdict import Check, Edit, Explanation, Verdict
    from symfish.model.delays import delayed
    from symfish.model.model import Model
    from symfish.model.reductions import local_model, steady_model
    from symfish.model.space import End, Space, diffusion
    from symfish.readers.loading import load
    from symfish.readers.model_text import parse
    from symfish.report.analysis import Analysis, analyze
    from symfish.report.explorer.explore import Explorer, explore
    from symfish.report.export.export import export
    from symfish.report.formats import latex, save
    from symfish.report.harvest_plots import kobe_plot
    from symfish.report.plots import phase_portrait, plot
    from symfish.simulation.run import Run
    from symfish.simulation.simulate import simulate
    from symfish.simulation.space.spatial_run import SpatialRun
    from symfish.simulation.sweep import sweep
    from symfish.simulation.sweep_result import Sweep

__version__ = "0.1.0"
__all__ = [
    "Analysis",
    "Approach",
    "Attraction",
    "Bifurcation",
    "BifurcationCurve",
    "Bound",
    "Change",
    "Check",
    "Choice",
    "Comparison",
    "Condition",
    "Conditions",
    "CriticalDelay",
    "CriticalPatch",
    "Cycle",
    "CycleFamily",
    "DelayStability",
    "Descartes",
    "Diagram",
    "Dulac",
    "Edit",
    "EffortProfile",
    "Elasticities",
    "End",
    "Equilibria",
    "Equilibrium",
    "EquilibriumBranch",
    "Explanation",
    "Explorer",
    "FirstIntegrals",
    "Fit",
    "GlobalResults",
    "Harvest",
    "Hurwitz",
    "Indices",
    "InputError",
    "Invariance",
    "LocalSensitivity",
    "Lyapunov",
    "Model",
    "Norms",
    "NumericEquilibria",
    "NumericEquilibrium",
    "Outcome",
    "PhasePlane",
    "PlanePoint",
    "Pontryagin",
    "Profile",
    "Profiles",
    "ReferencePoint",
    "Region",
    "Reserves",
    "Run",
    "Scaling",
    "SimulationError",
    "Space",
    "SpatialRun",
    "Stability",
    "StabilityMap",
    "Sweep",
    "SymfishError",
    "SymfishWarning",
    "Turing",
    "Verdict",
    "Wave",
    "Waves",
    "YieldCurve",
    "Zoning",
    "analyze",
    "attraction",
    "bifurcation_conditions",
    "bifurcations",
    "check",
    "compare_strategies",
    "critical_patch",
    "delayed",
    "diffusion",
    "elasticities",
    "equilibria",
    "explore",
    "export",
    "first_integrals",
    "fit",
    "global_results",
    "harvest",
    "hurwitz",
    "jacobian",
    "kobe_plot",
    "latex",
    "load",
    "local_model",
    "local_sensitivity",
    "models",
    "nondimensionalize",
    "norms",
    "numeric_equilibria",
    "parse",
    "percent_change",
    "phase_plane",
    "phase_portrait",
    "plot",
    "prcc",
    "reserves",
    "save",
    "simulate",
    "sobol",
    "stability",
    "stability_map",
    "steady_model",
    "steady_profiles",
    "strategies",
    "sweep",
    "terms",
    "travelling_waves",
    "turing",
]

# Names are imported on first use, so that `symfish --help` does not wait for SymPy.
_HOMES = {
    "report.harvest_plots": "kobe_plot",
    "analysis.harvest.reserves": "Choice Reserves reserves",
    "analysis.harvest.comparison": "Comparison Outcome",
    "analysis.harvest.compare": "compare_strategies",
    "analysis.harvest.pontryagin": "Pontryagin",
    "analysis.harvest.approach": "Approach",
    "analysis.harvest.zoning_result": "EffortProfile Zoning",
    "analysis.harvest.result": "Harvest ReferencePoint YieldCurve",
    "analysis.harvest.harvest": "harvest",
    "analysis.space.wave": "Wave Waves",
    "analysis.space.waves": "travelling_waves",
    "analysis.phase_plane": "PhasePlane PlanePoint phase_plane",
    "analysis.space.turing": "Turing turing",
    "analysis.space.patch": "CriticalPatch critical_patch",
    "analysis.scaling.nondimensionalize": "Scaling nondimensionalize",
    "analysis.space.steady_profiles": "steady_profiles",
    "analysis.space.profile": "Profile Profiles",
    "simulation.space.spatial_run": "SpatialRun",
    "model.reductions": "local_model steady_model",
    "model.space": "End Space diffusion",
    "analysis.bifurcation.condition": "Condition Conditions",
    "analysis.bifurcation.conditions": "bifurcation_conditions",
    "analysis.bifurcation.stability_map": "BifurcationCurve Region StabilityMap stability_map",
    "analysis.bifurcation.diagram": "Bifurcation Cycle CycleFamily Diagram EquilibriumBranch",
    "analysis.bifurcation.bifurcations": "bifurcations",
    "analysis.attraction": "Attraction attraction",
    "analysis.delay.stability_result": "DelayStability",
    "model.delays": "delayed",
    "analysis.biomass": "Bound",
    "analysis.dulac": "Dulac",
    "analysis.equilibria": "equilibria",
    "analysis.equilibrium": "Equilibria Equilibrium",
    "analysis.existence": "Descartes",
    "analysis.first_integrals": "FirstIntegrals first_integrals",
    "analysis.global_results": "GlobalResults global_results",
    "analysis.hurwitz": "Hurwitz",
    "analysis.lyapunov": "Lyapunov",
    "analysis.numeric_equilibria": "NumericEquilibria numeric_equilibria",
    "analysis.numeric_point": "CriticalDelay NumericEquilibrium",
    "analysis.orthant": "Invariance",
    "analysis.stability": "hurwitz jacobian stability",
    "analysis.stability_result": "Stability",
    "analysis.fit_result": "Fit",
    "analysis.fitting": "fit",
    "checking.check": "check",
    "checking.verdict": "Check Edit Explanation Verdict",
    "analysis.sensitivity.change": "Change percent_change",
    "analysis.sensitivity.elasticities": "Elasticities elasticities",
    "analysis.sensitivity.local": "LocalSensitivity local_sensitivity",
    "analysis.sensitivity.norms": "Norms norms",
    "analysis.sensitivity.indices": "Indices",
    "analysis.sensitivity.sampled": "prcc sobol",
    "catalog.index": "models",
    "model.model": "Model",
    "readers.loading": "load",
    "readers.model_text": "parse",
    "report.analysis": "Analysis analyze",
    "report.export.export": "export",
    "report.explorer.explore": "Explorer explore",
    "report.formats": "latex save",
    "report.plots": "phase_portrait plot",
    "simulation.sweep": "sweep",
    "simulation.sweep_result": "Sweep",
    "simulation.run": "Run",
    "simulation.simulate": "simulate",
}
_MODULES = {"terms": "catalog", "strategies": "analysis.harvest"}


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"symfish.{_MODULES[name]}.{name}")
    for home, names in _HOMES.items():
        if name in names.split():
            globals()[name] = getattr(import_module(f"symfish.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module 'symfish' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

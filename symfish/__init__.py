"""Declare a population model once; derive its equilibria, stability and trajectories from that."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from symfish.errors import InputError, SimulationError, SymfishError, SymfishWarning

__version__ = "0.1.0"

if TYPE_CHECKING:
    pass

# Names are imported on first use, so that `symfish --help` does not wait for SymPy.
_HOMES = {
    "model.model": ["Model"],
    "catalog.index": ["models"],
    "readers.loading": ["load"],
    "readers.model_text": ["parse"],
    "algebra.none": [],
    "analysis.equilibria": ["equilibria"],
    "analysis.numeric_equilibria": ["numeric_equilibria"],
    "analysis.stability": ["stability","hurwitz","jacobian"],
    "analysis.first_integrals": ["first_integrals"],
    "simulation.simulate": ["simulate"],
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"symfish.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module 'symfish' has no attribute '{name}'")

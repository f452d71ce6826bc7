"""The catalogue by name."""

from collections.abc import Callable
from pathlib import Path

from symfish.catalog import classics, papers
from symfish.model.model import Model

MODELS: dict[str, Callable[[], Model]] = {
    declare.__name__: declare
    for declare in (
        papers.prey_reserve,
        papers.marine_reserve,
        papers.tilapia_perch,
        papers.depensation,
        papers.depensation_diffusion,
        papers.delayed_reserve,
        classics.gordon_schaefer,
        classics.fisher_kpp,
        classics.lotka_volterra,
        classics.rosenzweig_macarthur,
        classics.holling_tanner,
        classics.competition,
        classics.food_chain,
        classics.sir,
        classics.hutchinson,
        classics.mackey_glass,
    )
}

PAPERS = {path.stem: path for path in sorted((Path(__file__).parent / "claims").glob("*.toml"))}


def models() -> tuple[str, ...]:
    """The names in the catalogue, each of which `symfish.load` takes."""
    return tuple(MODELS)

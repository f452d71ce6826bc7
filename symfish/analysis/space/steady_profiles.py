"""The steady profiles of a spatial model, each refined to a tolerance and judged."""

from typing import Any

import numpy as np

from symfish.analysis.frame import require_autonomous
from symfish.analysis.space.profile import Profile, Profiles
from symfish.analysis.space.search import Search
from symfish.analysis.space.steady import Steady
from symfish.model.model import Model
from symfish.simulation.simulate import check_options
from symfish.simulation.space.extrapolation import extrapolated, limit
from symfish.simulation.space.grid import Grid
from symfish.simulation.space.medium import Medium

_MAX_UNKNOWNS, _ALL_UNKNOWNS = 60_000, 20_000


def steady_profiles(model: Model, *, rtol: float = 1e-7) -> Profiles:
    """The steady states of a spatial model, the unstable ones too, with their stability.

    Newton's method starts from plateaus, arches and peaks of many heights, and from the unstable modes of what it
    has found. That is a search, and proves nothing of what it misses. Grids are doubled until they agree.
    A profile with a negative population is left out.

    Args:
        model: an autonomous spatial model with a habitat, and a value for each parameter.
        rtol: the error to aim for, as a share of each state's size.
    """
    require_autonomous(model, "steady profiles", spatial=True)
    check_options("auto", rtol, None, None)
    search = Search(Medium(model))
    steady = Steady(Grid(search.medium, search.cells), search.sizes)
    rough, found = search.profiles(steady), list[Profile]()
    most = max(3, _ALL_UNKNOWNS // (steady.grid.x.size * search.medium.size))
    for profile in (refined(steady, u, rtol) for u in rough[:most]):
        if profile is not None and not any(_is_same(profile, other, search.sizes) for other in found):
            found.append(profile)
    surplus = [profile for profile in found if profile.verdict == "marginal"][3:]
    found = [profile for profile in found if profile not in surplus]
    stable = sum(profile.verdict == "stable" for profile in found)
    notes = {
        "It missed at least one, since an unstable profile lies between any two stable ones.": (
            search.medium.size == 1 and stable > 1 and stable == len(found)
        ),
        "Many are marginal, and seem to form a family. Only three of those are kept.": bool(surplus),
        "A total is conserved, so the profiles form families. Only the start's was sought.": search.is_conservative,
        "It stopped at its budget, and there may be many more.": search.is_cut_short or len(rough) > most,
        "Some layers are too thin for the finest grid to reach the tolerance.": any(
            p.error > rtol for p in found
        ),
    }
    found.sort(
        key=lambda p: (p.verdict != "stable", -round(float(np.abs(p.values.T / search.sizes).mean()), 6))
    )
    return Profiles(tuple(found), tuple(note for note, applies in notes.items() if applies), model)


def _is_same(first: Profile, second: Profile, sizes: Any) -> bool:
    other = np.array([np.interp(first.x, second.x, row) for row in second.values])
    return bool(
        (1e-4 * np.maximum(1e-2 * sizes, np.abs(other).max(axis=1)) >= np.abs(first.values - other).T).all()
    )


def refined(steady: Steady, u: Any, rtol: float) -> Profile | None:
    """None for a profile that only a coarse grid has."""
    levels, error = [(steady, u)], np.inf
    while len(levels) < 3 or (error > rtol and 2 * u.size <= _MAX_UNKNOWNS):
        steady, before = steady.finer(), steady
        if (u := steady.solved(before.grid.interpolated(u, steady.grid.x), 25)) is None:
            return None
        levels.append((steady, u))
        if len(levels) > 2:
            sizes = np.where(u.any(axis=0), np.abs(u).max(axis=0), 1.0)
            best, error = extrapolated([s.grid for s, _ in levels], [table for _, table in levels], sizes)
    if error > 0.02:
        return None
    roots = steady.eigenvalues(u)
    coarser = [
        s.eigenvalues(table) if u.shape[1] == 1 else np.array([s.mode(table, root)[0] for root in roots])
        for s, table in levels[-3:-1]
    ]
    roots, errors = limit([*coarser, roots])
    margins = 10 * errors + 1e-8 * steady.pace(u)
    verdict = (
        "unstable"
        if (roots.real > margins).any()
        else "stable"
        if (roots.real < -margins).all()
        else "marginal"
    )
    medium = steady.grid.medium
    values = np.where(medium.is_population, np.maximum(best, 0), best).T + 0.0
    values.flags.writeable = steady.grid.x.flags.writeable = False
    error = error if error > 1e-14 else 0.0
    return Profile(
        steady.grid.x,
        values,
        verdict,
        tuple(map(complex, roots)),
        error,
        medium.model,
        tuple(steady.grid.joints),
    )

"""The spatial results and scalings as JSON."""

from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp

from symfish.analysis.phase_plane import PhasePlane
from symfish.analysis.scaling.nondimensionalize import Scaling
from symfish.analysis.space.patch import CriticalPatch
from symfish.analysis.space.profile import Profile
from symfish.analysis.space.turing import Turing
from symfish.analysis.space.wave import Wave
from symfish.report.plain import formula, formula_list, formula_table, number, number_table
from symfish.report.space_analysis import InSpace


def profile_data(profile: Profile) -> dict[str, Any]:
    return {
        "x": profile.x.tolist(),
        "state": {u.name: row.tolist() for u, row in zip(profile.model.states, profile.values, strict=True)},
        "verdict": profile.verdict,
        "eigenvalues": [[root.real, root.imag] for root in profile.eigenvalues],
        "error": profile.error,
    }


def wave_data(wave: Wave) -> dict[str, Any]:
    """A speed that has no formula is its number, as a formula."""
    speed = sp.Float(wave.value) if wave.speed is None and wave.value is not None else wave.speed
    return {
        "kind": wave.kind,
        "speed": formula(speed),
        "profile": formula(wave.profile),
        "variable": wave._symbols[1].name,
        "behind": formula_table(wave.behind),
        "ahead": formula_table(wave.ahead),
        "holds_if": formula_list(wave.holds_if),
        "advances_if": formula_list(wave.advances_if),
        "value": wave.value,
        "simulated": wave.simulated,
    }


def profiles_data(profiles: Iterable[Profile]) -> dict[str, Any]:
    return {"profiles": list(map(profile_data, profiles))}


def waves_data(waves: Iterable[Wave]) -> dict[str, Any]:
    return {"waves": list(map(wave_data, waves))}


def patch_data(patch: CriticalPatch) -> dict[str, Any]:
    return {
        "length": formula(patch.length),
        "grows_if": formula_list(patch.grows_if),
        "zero_decides": patch.zero_decides,
        "value": number(patch.value),
        "kind": patch.kind,
        "lengths": number_table(patch.lengths),
    }


def turing_data(found: Turing) -> dict[str, Any]:
    return {
        "point": formula_table(found.local.point),
        "variable": found.local.variable.name,
        "wavenumber": found.wavenumber.name,
        "dispersion": formula(found.dispersion),
        "stable_if": formula_list(found.local.conditions),
        "unstable_if": found.unstable_if and list(map(formula_list, found.unstable_if)),
        "critical_wavenumber": formula(found.critical_wavenumber),
        "bands": found.bands and [list(map(number, band)) for band in found.bands],
        "fastest": number(found.fastest),
        "modes": found.modes,
    }


def plane_data(plane: PhasePlane) -> dict[str, Any]:
    return {
        "rates": formula_table(plane.model.rates),
        "first_integral": formula(plane.integral),
        "equilibria": [
            {
                "formula": formula_table(p.point),
                "relations": formula_list(p.point.relations),
                "jacobian": list(map(formula_list, p.jacobian.tolist())),
                "kind": p.kind,
                "kinds": {kind: formula_list(conditions) for kind, conditions in p.kinds.items()},
            }
            for p in plane.points
        ],
    }


def scaling_data(scaling: Scaling) -> dict[str, Any]:
    model, space = scaling.model, scaling.model.space
    spread: Mapping[sp.Symbol, sp.Expr] = space.diffusion if space else {}
    return {
        "scales": formula_table(scaling.scales),
        "groups": formula_table(scaling.groups),
        "holds_if": formula_list(scaling.holds_if),
        "rates": formula_table(model.rates),
        "diffusion": formula_table(spread),
        "values": number_table(model.values),
    }


def space_data(found: InSpace | None) -> dict[str, Any]:
    found = found or InSpace({})
    return {
        **profiles_data(found.profiles or ()),
        **waves_data(found.waves or ()),
        "critical_patch": found.patch and patch_data(found.patch),
        "turing": found.turing and turing_data(found.turing),
        "phase_plane": found.plane and plane_data(found.plane),
    }

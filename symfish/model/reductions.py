"""Ordinary models that are derived from a spatial one."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from symfish.algebra.substitution import substitute
from symfish.errors import InputError
from symfish.model.model import Model, require_model
from symfish.model.space import space_of, uniform_space
from symfish.notation.names import Namer


def derived_model(
    model: Model, rates: Mapping[sp.Symbol, sp.Expr], title: str, along: sp.Symbol | None = None, **more: Any
) -> Model:
    """With what the model says of the symbols that are left."""
    exprs = [*rates.values(), *more.get("initial", {}).values(), *more.get("definitions", {}).values()]
    used = set(rates).union(*(e.free_symbols for e in exprs))
    assume = [relation for relation in model.assume if relation.free_symbols & used]
    used = used.union(*(relation.free_symbols for relation in assume))
    return Model(
        dict(rates.items()),
        {p: value for p, value in model.values.items() if p in used},
        assume=assume,
        real=[*(p for p in model.real if p in used), *more.pop("real", ())],
        latex={s: look for s, look in model.latex.items() if s in used},
        meanings={s: text for s, text in model.meanings.items() if s in used},
        title=f"{model.title}: {title}" if model.title else title.capitalize(),
        source=model.source,
        **more,
    )._changed(_along=along, _places=model._places)


def local_model(model: Model) -> Model:
    """The model without diffusion. If its rates vary in space, the coordinate becomes a parameter.

    Args:
        model: a spatial model.
    """
    require_model(model, spatial=True)
    space = space_of(model, "local model")
    x = space.variable
    is_signed = any(e.has(x) for e in model.rates.values()) and not (space.extent and space.extent[0] == 0)
    return derived_model(
        model,
        model.rates,
        "the local model",
        initial={u: start for u, start in model.initial.items() if not start.has(x)},
        definitions={name: e for name, e in model.definitions.items() if not e.has(x)},
        real=[x] * is_signed,
    )


def _slopes(model: Model, namer: Namer) -> dict[sp.Symbol, sp.Symbol]:
    moving = [u for u in model.states if space_of(model, "slopes").diffusion[u] != 0]
    if len(moving) == 1:
        return {moving[0]: namer.one("v", "w", "p")}
    stem = namer.stem("vwpqVW")
    return {u: sp.Symbol(f"{stem}{k}") for k, u in enumerate(moving, 1)}


def steady_model(model: Model) -> Model:
    """The equations of a steady profile, as a first-order system in which `t` stands for the coordinate.

    Each state gets a second one, its slope; or, where the diffusion varies, its coefficient times its slope.

    Args:
        model: a spatial model in which every state diffuses, and no rate depends on time.
    """
    require_model(model, spatial=True)
    space, rates = space_of(model, "steady-state system"), dict[sp.Symbol, sp.Expr]()
    slopes, x = _slopes(model, model._namer()), space.variable
    for u, rate in model.rates.items():
        if u not in slopes or rate.has(model.time):
            cause = f"The rate of {u} depends on time" if u in slopes else f"{u} does not diffuse"
            raise InputError(f"{cause}, so the steady profiles are not the orbits of an ordinary system.")
        uniform, varying = space.diffusion[u].as_independent(x, as_Add=False)
        rates |= {u: slopes[u] / varying, slopes[u]: -rate / (uniform * space.factors[u])}
    rates = {u: substitute(rate, {x: model.time}) for u, rate in rates.items()}
    return derived_model(model, rates, "the steady-state system", x)


def wave_model(model: Model) -> tuple[Model, sp.Symbol, sp.Symbol]:
    """The system for a profile in z = x - c t, with c and z."""
    space, namer = uniform_space(model, "travelling waves"), model._namer()
    rates: dict[sp.Symbol, sp.Expr] = {}
    c, z = namer.one("c", "s"), namer.one("z", "xi", "zeta")
    slopes = _slopes(model, namer)
    for u, rate in model.rates.items():
        if u in slopes:
            rates |= {u: slopes[u], slopes[u]: -(c * slopes[u] + rate) / space.diffusion[u]}
        else:
            rates[u] = -rate / c
    return derived_model(model, rates, "the wave equation", z, real=[c]), c, z

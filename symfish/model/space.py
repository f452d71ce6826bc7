"""The habitat of a spatial model: its extent, the diffusion in it, and its ends."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from symfish.algebra.delayed import delayed_values
from symfish.algebra.partial import Partial
from symfish.algebra.substitution import is_undefined, substitute
from symfish.errors import InputError
from symfish.model.assumptions import parameter_range
from symfish.model.exact import exact
from symfish.model.transport import Transport
from symfish.notation.names import name_key

if TYPE_CHECKING:
    from symfish.model.model import Model


class End(NamedTuple):
    """The condition `value` u + `slope` du/dx = `total` at one end."""

    value: sp.Expr
    slope: sp.Expr
    total: sp.Expr


NO_FLUX = End(sp.S.Zero, sp.S.One, sp.S.Zero)


@dataclass(frozen=True)
class Space:
    """A state u changes at its rate in `Model.rates`, plus `factors[u]` d/dx(`diffusion[u]` du/dx).

    Attributes:
        variable: the coordinate.
        extent: the habitat's two ends, or None for the whole line.
        diffusion: each state's coefficient, which is 0 if it does not move.
        factors: 1, unless a coefficient that varies in space was written outside both derivatives.
        ends: each state's conditions at the lower and the upper end.
    """

    variable: sp.Symbol
    extent: tuple[sp.Expr, sp.Expr] | None
    diffusion: Mapping[sp.Symbol, sp.Expr]
    factors: Mapping[sp.Symbol, sp.Expr]
    ends: Mapping[sp.Symbol, tuple[End, End]]

    def __hash__(self) -> int:
        return hash((self.variable, *self._exprs()))

    def _coefficients(self) -> list[sp.Expr]:
        return [*self.diffusion.values(), *self.factors.values()]

    def _exprs(self) -> list[sp.Expr]:
        ends = [part for pair in self.ends.values() for end in pair for part in end]
        return [*self._coefficients(), *ends, *(self.extent or ())]

    def _term(self, state: sp.Symbol) -> sp.Expr:
        x = self.variable
        uniform, varying = self.diffusion[state].as_independent(x, as_Add=False)
        return self.factors[state] * uniform * Partial(varying * Partial(state, x), x)

    def _mapped(self, change: Callable[[sp.Expr], sp.Expr]) -> "Space":
        return replace(
            self,
            extent=self.extent and (change(self.extent[0]), change(self.extent[1])),
            diffusion={u: change(e) for u, e in self.diffusion.items()},
            factors={u: change(e) for u, e in self.factors.items()},
            ends={u: (End(*map(change, a)), End(*map(change, b))) for u, (a, b) in self.ends.items()},
        )


def diffusion(state: sp.Symbol, coefficient: Any, variable: sp.Symbol) -> sp.Expr:
    """The term d/dx(D du/dx), for use in a rate.

    Args:
        state: a state's symbol.
        coefficient: D, a number or a formula in the parameters and the coordinate.
        variable: the coordinate's symbol.
    """
    if not isinstance(state, sp.Symbol) or not isinstance(variable, sp.Symbol):
        raise InputError(
            "diffusion takes a state, its coefficient and the coordinate, as in diffusion(N, D, x)."
        )
    return Partial(exact(coefficient, f"The diffusion of {state}") * Partial(state, variable), variable)


def with_partials(value: Any, states: Iterable[Any]) -> Any:
    """SymPy's own Derivative as Partial, and its N(x, t) as the state N."""
    if not isinstance(value, sp.Expr) or not value.has(sp.Derivative, AppliedUndef):
        return value

    def nested(node: sp.Derivative) -> sp.Expr:
        inside = node.expr
        for variable in node.variables:
            inside = Partial(inside, variable)
        return inside

    known = {name_key(u): u if isinstance(u, sp.Symbol) else sp.Symbol(str(u)) for u in states}
    return value.replace(lambda node: isinstance(node, sp.Derivative), nested).replace(
        lambda node: is_field(node) and name_key(node.name) in known, lambda node: known[name_key(node.name)]
    )


def is_field(node: Any) -> bool:
    """Whether it is a function of place and time, such as N(x, t)."""
    return isinstance(node, AppliedUndef) and len(node.args) > 1 and all(a.is_Symbol for a in node.args)


def coordinate(exprs: Iterable[sp.Expr], declared: Iterable[sp.Symbol]) -> sp.Symbol | None:
    used = {node.args[1] for expr in exprs for node in expr.atoms(Partial)}
    if any(variable.name == "t" for variable in used):
        raise InputError("A rate cannot hold a derivative by time. Write that rate out instead.")
    names = list(sp.ordered(used.union(declared)))
    if names[1:]:
        raise InputError(
            f"{names[0]} and {names[1]} would be two dimensions of space, and only one is supported."
        )
    if names and not used:
        raise InputError(f"There is a space, but no rate has diffusion. Add diffusion(N, D, {names[0]}).")
    return names[0] if names else None


def read_extent(given: Any) -> tuple[sp.Expr, ...]:
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise InputError("space gives the coordinate its two ends, as in {x: (0, L)}.")
    return tuple(exact(end, "An end of the habitat") for end in given)


def read_ends(state: Any, given: Any) -> tuple[End, End]:
    def end(one: Any) -> End:
        parts = one if isinstance(one, tuple | list) else NO_FLUX if one is None else (1, 0, one)
        if len(parts) != 3:
            raise InputError(
                f"An end of {state} is a value, None for no flux, or (a, b, c) for a u + b u' = c."
            )
        return End(*(exact(part, f"An end of {state}") for part in parts))

    if not isinstance(given, tuple | list) or len(given) != 2:
        raise InputError(f"{state} needs a pair of ends, such as (0, None) for a fixed and a closed one.")
    return end(given[0]), end(given[1])


def separated(
    rates: Mapping[sp.Symbol, sp.Expr],
    x: sp.Symbol,
    extent: Any,
    ends: Mapping[sp.Symbol, tuple[End, End]],
) -> tuple[dict[sp.Symbol, sp.Expr], Space]:
    """The reaction terms, and the rest."""
    if delayed_values(rates.values()):
        raise InputError("A model may have delays or diffusion, but not both.")
    parts = {u: Transport(u, rate, list(rates), x) for u, rate in rates.items()}
    for u in ends:
        if u not in parts or (parts[u].inner == 0 and ends[u] != (NO_FLUX, NO_FLUX)):
            cause = "does not diffuse" if u in parts else "is not a state"
            raise InputError(f"{u} {cause}, so it can have no condition at an end.")
        if extent is None:
            raise InputError(
                f"{u} has a condition at an end, but the habitat has none. Give it, as in 0 < {x} < 1."
            )
    return {u: part.reaction for u, part in parts.items()}, Space(
        x,
        extent,
        {u: part.inner for u, part in parts.items()},
        {u: part.outer for u, part in parts.items()},
        {u: ends.get(u, (NO_FLUX, NO_FLUX)) for u in parts},
    )


def check_space(model: "Model") -> None:
    if (space := model.space) is None:
        return
    x, parameters = space.variable, set(model.parameters)
    signs = {p: sp.Dummy(**{parameter_range(model, p): True}) for p in parameters}
    known = {**signs, **model.values}
    places: list[sp.Expr] = []
    if space.extent:
        if not all(end.free_symbols <= parameters for end in space.extent):
            raise InputError("The ends of the habitat may use numbers and parameters only.")
        low, high = (substitute(end, known) for end in space.extent)
        if is_undefined(high - low) or (high - low).is_nonpositive:
            raise InputError(f"The habitat from {space.extent[0]} to {space.extent[1]} has no length.")
        places = [low + (high - low) * sp.Rational(k, 32) for k in range(33)]
    for u in model.states:
        coefficient = space.factors[u] * space.diffusion[u]
        if coefficient.has(model.time):
            raise InputError(f"The diffusion of {u} depends on time, which is not supported.")
        value = substitute(coefficient, known)
        for place in places if value.has(x) else [None]:
            if (value if place is None else substitute(value, {x: place})).is_negative:
                where = f" at {x} = {place}" if place is not None and place.is_number else ""
                raise negative_diffusion(u, where)
        for end, side in zip(space.ends[u], ("lower", "upper"), strict=True):
            if (
                not (end.value.free_symbols | end.slope.free_symbols | end.total.free_symbols - {model.time})
                <= parameters
            ):
                raise InputError(
                    f"The condition on {u} at the {side} end must be linear, with only parameters in its coefficients."
                )
            if substitute(end.value, known) == 0 and substitute(end.slope, known) == 0:
                raise InputError(f"The condition on {u} at the {side} end holds neither {u} nor its slope.")


def negative_diffusion(state: sp.Symbol, where: str) -> InputError:
    return InputError(
        f"The diffusion of {state} is negative{where}, so the model is ill-posed. Check the sign of that term."
    )


def space_of(model: "Model", what: str) -> Space:
    """`what` ends the sentence "..., so it has no"."""
    if model.space is None:
        raise InputError(
            f"The model has no diffusion, so it has no {what}. Add a term such as D diff(N, x, 2)."
        )
    return model.space


def is_uniform(model: "Model") -> bool:
    """Whether no coefficient varies in space."""
    space = model.space
    return space is None or not any(
        e.has(space.variable) for e in (*model.rates.values(), *space._coefficients())
    )


def uniform_space(model: "Model", what: str) -> Space:
    space = space_of(model, what)
    if not is_uniform(model) or any(rate.has(model.time) for rate in model.rates.values()):
        raise InputError(f"The coefficients vary in space or time, so the model has no {what}.")
    return space

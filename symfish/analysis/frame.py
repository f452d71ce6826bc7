"""A model's rates in a polynomial ring, with what is assumed of its parameters."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import sympy as sp

from symfish.algebra.calculus import derivative, jacobian_of, summands
from symfish.algebra.polynomials import TooLarge
from symfish.algebra.program import Program
from symfish.algebra.ring import Ring, count_atoms, room_for_atoms
from symfish.algebra.signs import POSITIVE, Signs
from symfish.algebra.substitution import distinct_nodes
from symfish.algebra.writing import keep_upright, length, written
from symfish.errors import InputError
from symfish.model.assumptions import excess, is_autonomous, parameter_range
from symfish.model.model import Model, require_model
from symfish.notation.names import Namer


def require_autonomous(model: Model, what: str, spatial: bool = False) -> None:
    require_model(model, spatial)
    if not is_autonomous(model):
        parts = (f"The rate of {state}" for state, rate in model.rates.items() if rate.has(model.time))
        raise InputError(
            f"{next(parts, 'The condition at an end')} depends on time, so the model has no {what}. "
            "It can be simulated."
        )


def _with_net_rates(rates: Sequence[sp.Expr], model: Model) -> tuple[list[sp.Expr], dict[sp.Symbol, sp.Expr]]:
    """The rates with a name for each long coefficient, such as a1 for r - d - sigma, and those names.

    A sum is named only if it holds a parameter that occurs nowhere else. The name can then take that
    parameter's place, so the names are as independent as the parameters are.
    """
    terms = [summands(rate, model.states) for rate in rates]
    occurrences = Counter(symbol for parts in terms for term in parts for symbol in term.free_symbols)
    stem, names, rewritten = model._namer().stem("abcuvwABCUVW"), dict[sp.Symbol, sp.Expr](), list(rates)
    for i, parts in enumerate(terms):
        groups: dict[sp.Expr, sp.Expr] = {}
        for term in parts:
            coefficient, shape = term.as_independent(*model.states, as_Add=False)
            groups[shape] = groups.get(shape, 0) + coefficient
        for shape, total in groups.items():
            addends = sp.Add.make_args(total)
            own = [f for addend in addends for f in sp.Mul.make_args(addend) if occurrences[f] == 1]
            plain = not any(power.base.is_Add for power in total.atoms(sp.Pow))
            if (
                len(addends) >= 3
                and plain
                and any(sum(addend.has(f) for addend in addends) == 1 for f in own)
            ):
                sign = -1 if all(addend.could_extract_minus_sign() for addend in addends) else 1
                names[sp.Symbol(f"{stem}{len(names) + 1}")] = sign * total
                groups[shape] = sign * list(names)[-1]
                rewritten[i] = sp.Add(*(coefficient * part for part, coefficient in groups.items()))
    return rewritten, names


class Frame:
    """`rates` may be one smooth piece of the model's own. With `net_rates`, long coefficients get names."""

    def __init__(
        self,
        model: Model,
        rates: Sequence[sp.Expr] | None = None,
        extra: Sequence[sp.Expr] = (),
        net_rates: bool = False,
    ) -> None:
        self.model, self.states = model, model.states
        self.rates = list(model.rates.values() if rates is None else rates)
        self.net_rates: dict[sp.Symbol, sp.Expr] = {}
        if net_rates and len(self.states) > 1 and not extra:
            self.rates, self.net_rates = _with_net_rates(self.rates, model)
        exprs = [*self.rates, *extra, *self.net_rates.values(), *map(excess, model.assume)]
        inside = set().union(*(expr.free_symbols for expr in exprs))
        symbols = [*self.states, *sp.ordered(inside - set(self.states))]
        self.has_parameters = len(symbols) > len(self.states)
        self.ring = Ring(
            symbols, 12 + 24 * self.has_parameters + room_for_atoms(exprs, 10), self._is_positive
        )
        keep_upright(self.ring, self.upright)
        self._ranges = {
            self.ring.index[p]: parameter_range(model, p) for p in inside.intersection(model.parameters)
        }
        self._slopes: dict[tuple[int, int, bool], sp.Expr] = {}

    @cached_property
    def upright(self) -> list[sp.Expr]:
        """The short differences of parameters that are assumed positive, or that the rates hold as a factor."""
        factors = {f for node in distinct_nodes(self.rates) if node.is_Mul for f in node.args if f.is_Add}
        return [
            total
            for total in [*map(excess, self.model.assume), *sp.ordered(factors)]
            if total.is_Add
            and total.free_symbols.issubset(self.model.parameters)
            and length(total) <= 4
            and any(term.could_extract_minus_sign() for term in total.args)
            and total.is_polynomial()
            and not count_atoms([total])
        ]

    def namer(self) -> Namer:
        return Namer([self.model.time, *self.model._symbols.values(), *self.net_rates])

    def _is_positive(self, exponent: sp.Expr) -> bool:
        ring = self.ring.fork()
        return self.signs(ring).sign(ring.ratio(exponent)) == 1

    def signs(self, ring: Ring, positive: Sequence[sp.Symbol] = ()) -> Signs:
        """What is assumed of the parameters, and that the given symbols are positive."""
        strict = [relation for relation in self.model.assume if isinstance(relation, sp.Gt | sp.Lt)]
        ranges = {**self._ranges, **{ring.generator(symbol): POSITIVE for symbol in positive}}
        return Signs(ring, ranges).given(*(ring.ratio(excess(relation)) for relation in strict))

    @cached_property
    def terms(self) -> list[list[sp.Expr]]:
        return [summands(rate, self.states) for rate in self.rates]

    @cached_property
    def jacobian_program(self) -> Program:
        """Of a model with no parameters."""
        return Program([entry for row in jacobian_of(self.rates, self.states) for entry in row], self.states)

    def tidy(self, expr: sp.Expr) -> sp.Expr:
        """`expr` factored, if that makes it no longer."""
        if expr.is_Atom or not expr.has(sp.Add):
            return expr
        ring = self.ring.fork()
        try:
            return min(written(ring, ring.ratio(expr)), expr, key=length)
        except TooLarge:
            return expr

    def slope(self, i: int, j: int, per_capita: bool = False) -> sp.Expr:
        """A Jacobian entry, term by term. `per_capita` gives x d(f/x)/dx, which equals df/dx where f = 0."""
        if (i, j, per_capita) not in self._slopes:
            x = self.states[j]
            scale = x if per_capita else 1
            terms = self.terms[i] if x in self.rates[i].free_symbols or per_capita else []
            spread = sp.Add(*(self.tidy(scale * derivative(term / scale, x)) for term in terms))
            whole = [scale * derivative(self.rates[i] / scale, x)] if terms else []
            self._slopes[i, j, per_capita] = min([spread, *whole, self.tidy(spread)], key=length)
        return self._slopes[i, j, per_capita]

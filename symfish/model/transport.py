"""Takes the diffusion term out of a rate, and refuses any other derivative."""

from collections.abc import Sequence

import sympy as sp

from symfish.algebra.calculus import derivative
from symfish.algebra.partial import Partial
from symfish.algebra.proofs import Prover
from symfish.algebra.substitution import substitute
from symfish.errors import InputError

_FORMS = "Diffusion is D diff(N, x, 2), or diff(D diff(N, x), x), where D may vary in space."


class Transport:
    """rate = reaction + outer (inner state')'. A coefficient that is uniform is all in `inner`."""

    def __init__(self, state: sp.Symbol, rate: sp.Expr, states: Sequence[sp.Symbol], x: sp.Symbol) -> None:
        self.state, self.states, self.x = state, states, x
        self._slope, self._fluxes = sp.Dummy(), dict[sp.Expr, sp.Dummy]()
        linear = rate.replace(Partial, lambda inside, _: self._derivative(inside))
        marks = [self._slope, *self._fluxes.values()]
        self.reaction = substitute(linear, dict.fromkeys(marks, sp.S.Zero))
        drift, *factors = weights = [derivative(linear, mark) for mark in marks]
        if any(weight.has(*marks) for weight in weights) or any(
            node.has(*marks) for node in linear.atoms(sp.Function, sp.Min, sp.Max)
        ):
            raise self._refusal("is not linear in its derivatives")
        if any(weight.has(*states) for weight in weights):
            raise self._refusal("has diffusion that depends on a state")
        terms = list(zip(factors, self._fluxes, strict=True))
        whole = sp.Add(*(outer * inner for outer, inner in terms))
        missing = sp.Add(*(derivative(outer, x) * inner for outer, inner in terms))
        self.outer, self.inner = sp.S.One, whole
        if drift == 0 and missing != 0 and len(terms) == 1:
            self.outer, self.inner = terms[0]
        elif drift != missing and not Prover({}).is_zero(drift - missing):
            raise self._refusal("has advection, a first derivative by itself")

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"The rate of {self.state} {cause}, which is not supported. {_FORMS}")

    def _derivative(self, inside: sp.Expr) -> sp.Expr:
        if inside.has(*self._fluxes.values()):
            raise self._refusal("has a derivative beyond the second")
        if inside.has(*(other for other in self.states if other != self.state)):
            raise self._refusal("has cross-diffusion, a derivative with another state in it")
        inner, rest = derivative(inside, self._slope), substitute(inside, {self._slope: sp.S.Zero})
        if inner.has(self._slope) or any(node.has(self._slope) for node in inside.atoms(sp.Function)):
            raise self._refusal("is not linear in its derivatives")
        if inner.has(self.state):
            raise self._refusal("has diffusion that depends on a state")
        uniform, varying = inner.as_independent(self.x, as_Add=False)
        flux = uniform * self._fluxes.setdefault(varying, sp.Dummy()) if inner != 0 else 0
        return flux + derivative(rest, self.x) + derivative(rest, self.state) * self._slope

"""The Hamiltonian of the discounted problem, and the conditions that follow from it."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from symfish.algebra.calculus import derivative
from symfish.algebra.substitution import substitute
from symfish.analysis.fit_result import ByName
from symfish.analysis.harvest.efforts import discounted_slopes
from symfish.analysis.harvest.fishery import Fishery
from symfish.analysis.premises import prover_of, shortest
from symfish.notation.boxes import JUXTAPOSE, MINUS, Box, Fence, Fraction, Glyph, Scripts, Spelled, row
from symfish.notation.document import Block, Display, Paragraph, run_on, sentence
from symfish.notation.expressions import is_negative_term
from symfish.notation.names import split_name
from symfish.notation.typeset import Typeset

_PRIME = Glyph(r"\prime ", "<mo>′</mo>", "'", 0.3)


@dataclass(frozen=True, eq=False, repr=False)
class Pontryagin(Typeset):
    """The necessary conditions for the greatest present value of the profit.

    Attributes:
        hamiltonian: in current values: the profit, plus each state's rate at its shadow price.
        costates: the symbol of each state's shadow price.
        adjoints: the rate of each shadow price. With delays, this holds at a steady state only.
        switching: the derivative of the Hamiltonian by the effort.
        golden_rule: for one stock from which the catch is taken, the formula in it that equals the discount at
            the singular equilibrium; otherwise None.
    """

    hamiltonian: sp.Expr
    costates: Mapping[sp.Symbol, sp.Symbol]
    adjoints: Mapping[sp.Symbol, sp.Expr]
    switching: sp.Expr
    golden_rule: sp.Expr | None
    _fishery: Fishery
    _parts: tuple[sp.Expr, sp.Expr] | None  # the natural growth, and the cost of a unit of catch

    def _blocks(self) -> list[Block]:
        fishery = self._fishery
        model, write, effort = fishery.model, fishery.model._notation, fishery.effort
        name = model._namer().one("H", "G")
        terms = sorted(sp.Add.make_args(fishery.profit), key=is_negative_term)
        terms += [self.costates[u] * rate for u, rate in model.rates.items()]
        goal = "profit" if fishery.price is not None else "catch"
        blocks = sentence(
            [f"To maximise the present value of the {goal}, form the current-value Hamiltonian"],
            [write.equation(name, write.sum(terms))],
        )
        if model.delays:
            opening = "At a steady state, with each delayed effect discounted, the shadow prices solve"
            rows = [write.equation(rate, 0) for rate in self.adjoints.values()]
        else:
            subject = "prices follow" if model.states[1:] else "price follows"
            opening = f"By Pontryagin's principle, the shadow {subject}"
            rows = [write.equation(write.rate_of(price), rate) for price, rate in self.adjoints.items()]
        blocks += [Paragraph([opening]), Display(rows, stacked=True)]
        slope = write.equation(write.partial(name, effort), self.switching)
        if self.switching.has(effort):
            blocks += sentence(["Between its bounds, the effort is set by the vanishing of"], [slope])
        else:
            blocks += sentence(
                ["The Hamiltonian is linear in ", write(effort), ", with the switching function"], [slope]
            )
            words = "The effort is greatest where this is positive, and none where it is negative."
            blocks.append(Paragraph([words, " On a singular arc it stays zero."]))
        return run_on(blocks + self._rule_blocks())

    def _rule_blocks(self) -> list[Block]:
        fishery, namer = self._fishery, self._fishery.model._namer()
        if self._parts is None:
            return []
        write, (x,) = fishery.model._notation, fishery.model.states
        growth, cost = namer.one("F", "G"), namer.one("C", "w")

        def of(name: sp.Symbol, primed: bool = False) -> Box:
            head = Spelled(Scripts(write(name), None, _PRIME), f"{name}'") if primed else write(name)
            return row(head, Fence(write(x)))

        left, names = of(growth, True), [write.equation(of(growth), self._parts[0])]
        if self._parts[1] != 0 and fishery.price is not None:
            margin = row(write(fishery.price), MINUS, of(cost))
            left = row(left, MINUS, Fraction(row(of(cost, True), JUXTAPOSE, of(growth)), margin))
            names.append(write.equation(of(cost), self._parts[1]))
        rule = Display([write.equation(left, fishery.discount)], ",")
        return [
            Paragraph(["At a steady state that is Clark's golden rule,"]),
            rule,
            *sentence(["where"], names),
        ]


def pontryagin(fishery: Fishery) -> Pontryagin:
    model, namer, size = fishery.model, fishery.model._namer(), len(fishery.model.states)
    taken = {split_name(key)[0] for key in model._symbols}
    stem = next(name for name in ("lambda", "mu", "psi", namer.stem("wz")) if name not in taken)
    prices = [sp.Symbol(f"{stem}{k if size > 1 else ''}") for k in range(1, size + 1)]
    slopes = discounted_slopes(fishery)

    def by(j: int, sign: int) -> sp.Expr:
        return sp.Add(*(sign * weight * line[j] for weight, line in zip([*prices, 1], slopes, strict=True)))

    adjoints = {price: (fishery.discount or 0) * price + by(j, -1) for j, price in enumerate(prices)}
    hamiltonian = fishery.profit + sp.Add(
        *(p * rate for p, rate in zip(prices, model.rates.values(), strict=True))
    )
    parts, rule = _one_stock(fishery), None
    if parts is not None:
        (x,), (growth, cost) = model.states, parts
        rule = derivative(growth, x) - derivative(cost, x) * growth / ((fishery.price or 1) - cost)
    costates = ByName(dict(zip(model.states, prices, strict=True)))
    return Pontryagin(hamiltonian, costates, ByName(adjoints), by(size, 1), rule, fishery, parts)


def _one_stock(fishery: Fishery) -> tuple[sp.Expr, sp.Expr] | None:
    model, effort = fishery.model, fishery.effort
    if len(model.states) > 1 or model.delays or (fishery.price or sp.S.One).has(effort, *model.states):
        return None
    (rate,), per_effort = model.rates.values(), derivative(fishery.catch, effort)
    growth = substitute(rate, {effort: sp.S.Zero})
    is_taken = prover_of(model).is_zero(rate + effort * per_effort - growth)
    if (
        per_effort.has(effort)
        or fishery.cost.has(effort)
        or not is_taken
        or substitute(fishery.catch, {effort: sp.S.Zero}) != 0
    ):
        return None
    return growth, shortest(fishery.cost / per_effort)

"""Global stability of an equilibrium by a Lyapunov function of Volterra's type."""

from dataclasses import dataclass

import sympy as sp

from symfish.algebra.calculus import derivative, domain_of
from symfish.algebra.polynomials import TooLarge, Undefined
from symfish.algebra.ring import count_atoms
from symfish.algebra.substitution import substitute
from symfish.algebra.writing import length
from symfish.analysis.equilibrium import Equilibrium, needed, where, written_out
from symfish.analysis.locus import SHORT, constant_sign
from symfish.analysis.orthant import Orthant
from symfish.analysis.valued import values_blocks
from symfish.analysis.volterra import Form, NotFound, Volterra
from symfish.model.model import Model
from symfish.notation.boxes import JUXTAPOSE, MINUS, PLUS, Box, Fence, Fraction, joined, row
from symfish.notation.document import Block, Inline, Paragraph, listed, run_on, sentence
from symfish.notation.names import STAR
from symfish.notation.symbols import upright
from symfish.notation.typeset import Typeset

MAX_STATES = 8


@dataclass(frozen=True, eq=False, repr=False)
class Lyapunov(Typeset):
    """A proof that an equilibrium, where it exists, attracts every solution whose states start positive.

    Attributes:
        point: the equilibrium.
        function: V. The value at the point of a state x with no formula is the symbol `x^*`.
        derivative: dV/dt along solutions.
        conditions: expressions that must all be positive for the proof to hold; () is always.
    """

    point: Equilibrium
    function: sp.Expr
    derivative: sp.Expr
    conditions: tuple[sp.Expr, ...]
    _form: Form
    _star: dict[sp.Symbol, sp.Expr]
    _conditions: tuple[sp.Expr, ...]

    def _function_box(self) -> Box:
        write, terms = self.point._derivation.frame.model._notation, []
        for state, weight in self._form.weights.items():
            x, star = write(state), write(self._star[state])
            if self._star[state] == 0:
                terms.append(write(weight * state))
                continue
            body = row(x, MINUS, star, MINUS, star, write.thin_space, upright("ln"), Fence(Fraction(x, star)))
            terms.append(body if weight == 1 else row(write.factor(weight), JUXTAPOSE, Fence(body)))
        return joined(PLUS, terms)

    def _blocks(self) -> list[Block]:
        point, model = self.point, self.point._derivation.frame.model
        write, name = model._notation, model._namer().one("V", "L", "U")
        blocks = sentence(["For ", point._title(), " take"], [write.equation(name, self._function_box())])
        blocks += sentence(["Along solutions,"], [write.equation(write.rate_of(name), self._form.slope)])
        followers = [write(state) for state in model.states if state not in self._star]
        claim: list[Inline] = [
            "By LaSalle's principle, " if self._form.needs_lasalle else "So ",
            point._title(),
        ]
        claim += [", where it exists," * bool(point.exists_if), " attracts every positive solution"]
        if not self.conditions:
            blocks.append(Paragraph([*claim, "."]))
        else:
            names = needed(point._derivation.abbreviations, self._conditions)
            shown = [point._write.positive(condition) for condition in self._conditions]
            blocks += sentence([*claim, " if"], shown, "," if names else ".") + where(point._write, names)
            blocks += values_blocks(model, [*point.exists_if, *self.conditions])
        if followers:
            blocks.append(
                Paragraph(
                    [
                        "No other rate depends on ",
                        *listed(followers),
                        ", which decays linearly and so follows.",
                    ]
                )
            )
        return run_on(blocks)


def star_symbols(model: Model) -> dict[sp.Symbol, sp.Symbol]:
    return {state: sp.Symbol(state.name + STAR) for state in model.states}


def _leaders(orthant: Orthant) -> list[sp.Symbol]:
    """The states without those that decay linearly and feed nothing back, like the recovered in an epidemic."""
    rates, kept = orthant.model.rates, list(orthant.states)
    for state in reversed(orthant.states):
        slope = derivative(rates[state], state)
        unused = len(kept) > 1 and not any(rates[other].has(state) for other in kept if other != state)
        if unused and not slope.has(*orthant.states) and orthant.sign(slope) == -1:
            kept.remove(state)
    return kept


def lyapunov(orthant: Orthant, point: Equilibrium) -> Lyapunov | None:
    """`orthant` must know the starred states as positive."""
    model, d, rates = orthant.model, point._derivation, orthant.frame.rates
    if point.free or d.locus is None or d.unfinished or point.exists_if == (-1,) or not orthant.is_smooth():
        return None
    if count_atoms(
        part for rate in rates for part in rate.atoms(sp.Function, sp.Pow) if part.has(*model.states)
    ):
        return None
    stars = star_symbols(model)
    absent = {state: sp.S.Zero for state in model.states if point.get(state) == 0}
    star = {state: absent.get(state, stars[state]) for state in _leaders(orthant)}
    if not d.present | absent.keys() >= star.keys():
        return None
    # The rates must be smooth up to the faces on which the point lies.
    denominators = [e for e in domain_of(rates).nonzero if e.has(*absent)]
    if not all(
        orthant.signs.is_plain(orthant.ring.ratio(e)) and orthant.sign(substitute(e, absent))
        for e in denominators
    ):
        return None
    unstarred = {symbol: state for state, symbol in stars.items()}
    try:
        form = Volterra(orthant, star).form()
        ring = d.locus.branch.ring
        written = [condition.xreplace(unstarred) for condition in form.conditions]
        values = [d.locus.condition(ring.ratio(condition)) for condition in written]
        if any(constant_sign(value) in (0, -1) for value in values):
            return None
        kept = d.locus.pruned([value for value in values if constant_sign(value) is None])
    except (NotFound, TooLarge, Undefined):
        return None
    if kept is None:
        return None
    reduced = [d.locus.inequality(value, kept) for value in kept]
    shown = tuple(
        min(short, written[values.index(value)], key=length) if length(short) > SHORT else short
        for value, short in zip(kept, reduced, strict=True)
    )
    at_point = {stars[state]: formula.xreplace(stars) for state, formula in point.items()}
    parts = (
        w * (x - star[x] - star[x] * sp.log(x / star[x]) if star[x] != 0 else x)
        for x, w in form.weights.items()
    )
    conditions = tuple(written_out(c, {**d.abbreviations, **d.formula}).xreplace(stars) for c in shown)
    return Lyapunov(
        point, sp.Add(*parts).xreplace(at_point), form.slope.xreplace(at_point), conditions, form, star, shown
    )

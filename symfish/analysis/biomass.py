"""Bounds on the states in the long run, by comparison with a linear equation.

A weighted total W obeys W' + eta W <= M if its weights cancel what predators gain against what prey lose.
Where no total of all states does, some are bounded first, and their bounds are put into the other rates.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

import sympy as sp

from symfish.algebra.calculus import derivative, summands
from symfish.algebra.substitution import is_undefined, substitute
from symfish.analysis.orthant import Orthant
from symfish.model.model import Model
from symfish.notation.boxes import AT_MOST, GREATER, JUXTAPOSE, PLUS, digits, row
from symfish.notation.document import Block, Paragraph, run_on, sentence
from symfish.notation.symbols import upright
from symfish.notation.typeset import Typeset

Table = dict[sp.Expr, dict[sp.Symbol, sp.Expr]]  # each shape's coefficient in each rate
_MAX_STATES = 12


@dataclass(frozen=True, repr=False)
class Bound(Typeset):
    """A bound on a weighted total of states, for every solution with no negative state.

    Attributes:
        total: the weighted total W.
        limit: a bound on W as t grows; None if W only never exceeds its start.
        decay: eta in W' + eta W <= eta limit, or None if a single state was bounded by the sign of its rate.
    """

    total: sp.Expr
    limit: sp.Expr | None
    decay: sp.Expr | None
    _model: Model
    _parts: tuple[sp.Expr, ...] = ()  # the total, decay and inflow as printed
    _names: tuple[tuple[sp.Symbol, sp.Expr], ...] = ()

    def _blocks(self) -> list[Block]:
        write, namer = self._model._notation, self._model._namer()
        limsup = [upright("limsup"), write.thin_space]
        if self.limit is not None and self.decay is None:
            above = row(write(self.total), GREATER, write(self.limit))
            return sentence(
                ["The rate of ", write(self.total), " is negative for ", above, ", so"],
                [row(*limsup, write(self.total), AT_MOST, write(self.limit))],
            )
        w, inflow = namer.one("W", "B", "U"), namer.one("M", "C", "Q")
        total, *rest = self._parts
        blocks = sentence(["The total"], [write.equation(w, total)], "")
        names = [write.equation(*pair) for pair in self._names]
        if self.limit is None:
            claim = [
                Paragraph(
                    [
                        "never grows, since ",
                        row(write.rate_of(w), AT_MOST, digits("0")),
                        "," if names else ".",
                    ]
                )
            ]
            return run_on([*blocks, *claim, *(sentence(["with"], names) if names else [])])
        inequality = row(write.rate_of(w), PLUS, write(rest[0]), JUXTAPOSE, write(w), AT_MOST, write(inflow))
        blocks += sentence(["obeys ", inequality, ", with"], [*names, write.equation(inflow, rest[1])])
        return run_on(
            [*blocks, *sentence(["So"], [row(*limsup, write(w), AT_MOST, write(inflow / rest[0]))])]
        )


def bounds(model: Model) -> tuple[Bound, ...]:
    """Bounds that between them cover every state, each of which may rest on those before it; or none."""
    namer = model._namer()
    stem, excess = namer.stem("wvu"), sp.Dummy()
    names = [sp.Symbol(f"{stem}{i}") for i in range(1, len(model.states) + 1)]
    eta = namer.one("η", "ζ", "κ")
    search = _Search(
        Orthant(model, [*names, eta, excess]), dict(zip(model.states, names, strict=True)), eta, excess
    )
    found, left = list[Bound](), list(model.states)
    while left:
        subsets = [left]
        if 1 < len(left) <= _MAX_STATES:
            subsets += [[s for s in left if s != out] for out in reversed(left)] + [[s] for s in left]
        bound = next(filter(None, (search.bound(subset, found) for subset in subsets)), None)
        if bound is None:
            return ()
        found.append(bound)
        left = [state for state in left if not bound.total.has(state)]
    return tuple(found)


def _least(exprs: Sequence[sp.Expr], orthant: Orthant) -> sp.Expr:
    kept: list[sp.Expr] = []
    for expr in exprs:
        if not any(orthant.is_nonnegative(expr - other) for other in kept):
            kept = [other for other in kept if not orthant.is_nonnegative(other - expr)] + [expr]
    return kept[0] if len(kept) == 1 else sp.Min(*kept, evaluate=False)


@dataclass
class _Search:
    orthant: Orthant
    names: dict[sp.Symbol, sp.Symbol]
    eta: sp.Symbol
    excess: sp.Symbol

    def bound(self, subset: list[sp.Symbol], known: list[Bound]) -> Bound | None:
        terms = {
            s: [self._raised(t, known) for t in sp.Add.make_args(self.orthant.model.rates[s])] for s in subset
        }
        if len(subset) == 1 and (limit := self._threshold(subset[0], terms[subset[0]])) is not None:
            return Bound(subset[0], limit, None, self.orthant.model)
        table: Table = {}
        for state in subset:
            for term in summands(sp.Add(*terms[state]), self.orthant.states):
                coefficient, shape = term.as_independent(*self.orthant.states, as_Add=False)
                column = table.setdefault(shape, {})
                column[state] = column.get(state, 0) + coefficient
        found = self._with_weights(table, dict.fromkeys(subset, sp.S.One), {}, set()) or self._cancelling(
            table, subset
        )
        # A bound that holds only in the long run cannot show that a total never grows.
        return None if found and found.limit is None and known else found

    def _raised(self, term: sp.Expr, known: list[Bound]) -> sp.Expr:
        """A term with bounded states at their bounds, if it grows with them."""
        for bound in known:
            inside = [s for s in self.orthant.states if bound.total.has(s) and term.has(s)]
            if not bound.limit or not inside or not self._is_tame(term, inside):
                continue
            whole = term.xreplace({bound.total: self.excess})
            if not whole.has(*inside) and self.orthant.is_nonnegative(derivative(whole, self.excess)):
                term = substitute(whole, {self.excess: bound.limit})
            for state in inside:
                if term.has(state) and self.orthant.is_nonnegative(derivative(term, state)):
                    term = substitute(term, {state: bound.limit / derivative(bound.total, state)})
        return term

    def _is_tame(self, term: sp.Expr, bounded: list[sp.Symbol]) -> bool:
        """Whether a term cannot cause a blow-up during the time in which the states still exceed their bounds."""
        states = self.orthant.states
        for part in (part for part in summands(term, states) if part.has(*bounded)):
            shape = part.as_independent(*(s for s in states if s not in bounded), as_Add=False)[1]
            if shape not in (1, *states) and not self.orthant.is_nonnegative(-part):
                return False
        return True

    def _threshold(self, state: sp.Symbol, terms: list[sp.Expr]) -> sp.Expr | None:
        """A level above which no term is positive, and the terms in this state alone are negative."""
        orthant, others = self.orthant, [s for s in self.orthant.states if s != state]
        own = [term for term in terms if not term.has(*others)]
        if not all(orthant.is_nonnegative(-term) for term in terms if term not in own):
            return None
        for level in self._levels(state, own):
            above = [substitute(term, {state: level + self.excess}) for term in own]
            if any(map(is_undefined, above)):
                continue
            signs = [orthant.sign(term) for term in above]
            if set(signs) == {-1} or orthant.sign(sp.Add(*above)) == -1:
                return level
        return None

    def _levels(self, state: sp.Symbol, terms: list[sp.Expr]) -> Iterator[sp.Expr]:
        """Where a sum is zero, or a logarithm's argument or a power's base is one."""
        nodes = [node for node in sp.postorder_traversal(sp.Add(*terms)) if node.has(state)]
        powers = (n for n in nodes if isinstance(n, sp.log) or (n.is_Pow and not n.exp.is_Integer))
        ones = [side - 1 for n in powers for side in (n.args[0], 1 / n.args[0])]
        for expr in [*(n for n in nodes if n.is_Add), *ones, sp.Add(*(term / state for term in terms))]:
            slope = derivative(expr, state)
            if slope != 0 and not slope.has(state):
                level = self.orthant.frame.tidy(-substitute(expr, {state: sp.S.Zero}) / slope)
                if not is_undefined(level) and self.orthant.sign(level) == 1:
                    yield level

    def _cancelling(self, table: Table, subset: list[sp.Symbol]) -> Bound | None:
        """With weights so small that each loss outweighs the gains of the same shape."""
        orthant, limits, settled = self.orthant, {s: list[tuple[sp.Symbol, sp.Expr]]() for s in subset}, set()
        for shape, column in table.items():
            signs = {state: orthant.sign(c) for state, c in column.items()}
            gains, losses = ([s for s in column if signs[s] == sign] for sign in (1, -1))
            if (
                gains
                and losses
                and None not in signs.values()
                and shape not in (1, *subset)
                and orthant.is_nonnegative(shape)
            ):
                settled.add(shape)
                for state in gains:
                    limits[state].append((losses[0], -column[losses[0]] / (len(gains) * column[state])))
        weights, meanings = dict[sp.Symbol, sp.Expr](), {}
        try:
            order = list(
                TopologicalSorter({s: [prey for prey, _ in limits[s]] for s in subset}).static_order()
            )
        except CycleError:
            return None
        for state in order:
            weight = _least(
                [orthant.frame.tidy(weights[prey] * ratio) for prey, ratio in limits[state]] or [sp.S.One],
                orthant,
            )
            if isinstance(weight, sp.Min):
                meanings[self.names[state]], weight = weight, self.names[state]
            weights[state] = weight
        return self._with_weights(table, weights, meanings, settled) if settled else None

    def _ceiling(self, shape: sp.Expr) -> sp.Expr | None:
        """A constant, or a multiple of one state, that is no less than a saturating term."""
        options = [sp.S.One]
        for factor in sp.Mul.make_args(shape):
            parts = [factor]
            if (
                factor.is_Pow
                and factor.exp.is_negative
                and all(self.orthant.sign(a) == 1 for a in sp.Add.make_args(factor.base))
            ):
                parts = [term**factor.exp for term in sp.Add.make_args(factor.base)]
            elif isinstance(factor, sp.exp) and self.orthant.sign(factor.args[0]) == -1:
                parts = [sp.S.One, -1 / factor.args[0]]
            elif not self.orthant.is_nonnegative(factor):
                return None
            options = [option * part for option in options for part in parts][:50]
        shapes = {option.as_independent(*self.orthant.states, as_Add=False)[1]: option for option in options}
        return next((shapes[s] for s in (sp.S.One, *self.orthant.states) if s in shapes), None)

    def _with_weights(
        self,
        table: Table,
        weights: dict[sp.Symbol, sp.Expr],
        meanings: dict[sp.Symbol, sp.Expr],
        settled: set[sp.Expr],
    ) -> Bound | None:
        orthant, tidy = self.orthant, self.orthant.frame.tidy
        kept = dict.fromkeys([sp.S.One, *weights, *(state**2 for state in weights)], sp.S.Zero)
        for shape, column in table.items():
            coefficient = sp.Add(*(weights[state] * c for state, c in column.items()))
            if shape in kept and shape not in settled:
                kept[shape] += coefficient
            elif shape not in settled and not orthant.is_nonnegative(-coefficient * shape):
                ceiling = self._ceiling(shape) if orthant.sign(coefficient) == 1 else None
                scale, simple = (ceiling or shape).as_independent(*orthant.states, as_Add=False)
                if ceiling is None or simple not in kept:
                    return None
                kept[simple] += coefficient * scale
        crowded = [s for s in weights if orthant.sign(kept[s**2]) == -1]
        if not orthant.is_nonnegative(kept[sp.S.One]):
            kept[sp.S.One] = sp.Add(
                *(c for c in sp.Add.make_args(kept[sp.S.One]) if not orthant.is_nonnegative(-c))
            )
        if not all(orthant.is_nonnegative(-kept[s**2]) for s in weights) or not orthant.is_nonnegative(
            kept[sp.S.One]
        ):
            return None
        total = sp.Add(*(weight * state for state, weight in weights.items()))
        decays = [tidy(-kept[s] / weights[s]) for s in weights if s not in crowded]
        if not all(orthant.sign(decay) == 1 for decay in decays):
            if not all(orthant.is_nonnegative(-kept[shape]) for shape in (sp.S.One, *weights)):
                return None
            return Bound(
                _in_full(total, meanings), None, sp.S.Zero, orthant.model, (total,), tuple(meanings.items())
            )
        # With no state that only dies, any decay will do, and a growth rate gives the least bound.
        growths = (tidy(kept[s] / weights[s]) for s in crowded)
        decay = (
            _least(decays, orthant)
            if decays
            else next((g for g in growths if orthant.sign(g) == 1), sp.S.One)
        )
        if not decay.is_Symbol:
            meanings, decay = {**meanings, self.eta: decay}, self.eta
        peaks = [tidy(kept[s] + decay * weights[s]) ** 2 / tidy(-4 * kept[s**2]) for s in crowded]
        inflow = tidy(kept[sp.S.One]) + sp.Add(*map(tidy, peaks))
        weighted, limit, rate = (_in_full(expr, meanings) for expr in (total, inflow / decay, decay))
        return Bound(weighted, limit, rate, orthant.model, (total, decay, inflow), tuple(meanings.items()))


def _in_full(expr: sp.Expr, meanings: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    for name in reversed(meanings):
        expr = expr.xreplace({name: meanings[name]})
    return expr

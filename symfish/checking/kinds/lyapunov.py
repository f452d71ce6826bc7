"""lyapunov = V, which is least `at` the equilibrium and never grows, wherever the states are positive.

Here x is the state and x^* its value at the point. V may leave out states that the others' rates do not hold.
"""

from collections.abc import Iterator

import numpy as np
import sympy as sp

from symfish.algebra.calculus import derivative
from symfish.algebra.matrices import determinant, submatrix
from symfish.algebra.substitution import is_undefined, substitute
from symfish.analysis.global_results import with_equilibria
from symfish.checking.case import Case
from symfish.checking.claim import Claim
from symfish.checking.folding import folded
from symfish.checking.implication import implies
from symfish.checking.samples import Sample, Space, floats, row_of
from symfish.checking.subject import Subject
from symfish.checking.verdict import FAILS, HOLDS, UNDECIDED, Finding
from symfish.checking.witness import at_phrase, number_box
from symfish.notation.document import Block, Paragraph, sentence
from symfish.notation.names import STAR

KEYS = ("lyapunov",)
OPTIONS = ("at",)


class _Function:
    """V in fresh symbols for the states, which leaves the states' own symbols for the point, as elsewhere."""

    def __init__(self, subject: Subject, case: Case, expr: sp.Expr) -> None:
        self.scope, self.case, rates = subject.scope, case, subject.scope.model.rates
        full = self.scope.full(expr, stars=True)
        held = {state for state in rates if full.has(state)}
        while more := {state for x in held for state in rates if rates[x].has(state)} - held:
            held |= more
        self.fresh = {state: sp.Dummy(state.name) for state in rates if state in held or not held}
        self.value = self.converted(full)
        self.gradient = {x: derivative(self.value, u) for x, u in self.fresh.items()}
        self.slope = sp.Add(*(part * rates[x].xreplace(self.fresh) for x, part in self.gradient.items()))
        self.point = {u: case.at(x) for x, u in self.fresh.items()}
        self.height = self.value - substitute(self.value, self.point)

    def converted(self, expr: sp.Expr) -> sp.Expr:
        return self.case.at(expr.xreplace(self.fresh).xreplace(self.scope.stars))

    def counterexample(self, is_close: bool) -> tuple[Sample, sp.Expr] | None:
        """A point at which V grows, or is no more than at the equilibrium."""
        for sample in self._close() if is_close else self._anywhere():
            slope, height, *gaps = sample.balls(
                [self.slope, self.height, *(u - x for u, x in self.point.items())]
            )
            if slope > 0 or (height <= 0 and any(not gap.contains(0) for gap in gaps)):
                return sample, self.slope if slope > 0 else self.height
        return None

    def _anywhere(self) -> Iterator[Sample]:
        case, wanted = self.case, [*map(self.case.at, self.scope.given), *self.case.exists_if]
        space = Space(self.scope, [self.slope, self.height, *self.fresh.values(), *wanted], case.bound)
        arrays, rows = space.draws(3000), list[int]()
        for root in case.float_roots(arrays) or ():
            slope, height, *margins = floats([self.slope, self.height, *wanted], root)
            hits = np.flatnonzero(
                np.all([(slope > 1e-12) | (height < -1e-12), *(m > 0 for m in margins)], axis=0)
            )
            rows += [*hits[:8], *hits[:: max(len(hits) // 8, 1)]]
        for values, is_papers in [
            *((v, True) for v in space.paper()),
            *((row_of(arrays, k), False) for k in rows),
        ]:
            yield from (
                s for s in case.solved(values, is_papers) or () if all(sign == 1 for sign in s.signs(wanted))
            )

    def _close(self) -> Iterator[Sample]:
        """Each state at its own distance from the point, since a small cross term shows only in a thin wedge."""
        generator = np.random.RandomState(0)
        for sample, _ in zip(
            self.case.samples(self.scope, list(self.point.values())), range(12), strict=False
        ):
            centre = [float(ball) for ball in sample.balls(list(self.point.values()))]
            for _ in range(40):
                shifts = generator.choice([-1, 1], len(centre)) * generator.choice(
                    [0.5, 0.5, 0.1, 1e-2, 1e-4, 1e-8, 1e-14], len(centre)
                )
                near = [
                    sp.Rational(repr(float(c * (1 + s) if c else abs(s))))
                    for c, s in zip(centre, shifts, strict=True)
                ]
                if min(near) > 0:
                    yield Sample(
                        {**sample.values, **dict(zip(self.point, near, strict=True))},
                        sample.roots,
                        sample.is_papers,
                    )

    def is_proved(self) -> bool:
        base, fresh = self.case.prover(self.scope), list(self.fresh.values())
        prover = type(base)({**base.ranges, **dict.fromkeys(fresh, "positive")}, base.facts)
        if all(
            part.free_symbols.isdisjoint(set(fresh) - {self.fresh[x]}) for x, part in self.gradient.items()
        ):
            rises = [part / (self.fresh[x] - self.case.at(x)) for x, part in self.gradient.items()]
        else:
            hessian = [[derivative(part, u) for u in fresh] for part in self.gradient.values()]
            flat = len(fresh) <= 5 and all(
                prover.is_zero(substitute(part, self.point)) for part in self.gradient.values()
            )
            rises = (
                [determinant(submatrix(hessian, range(k + 1)), sp.S.One) for k in range(len(fresh))]
                if flat
                else [sp.S.Zero]
            )
        return (
            prover.are_positive(rises) and prover.is_nonnegative(-self.slope, fresh)
        ) or self._is_volterras()

    def known(self) -> list[tuple[sp.Expr, list[sp.Expr]]]:
        """Volterra's function for this point and its conditions, if the standard argument goes through."""
        found = self.case.stability
        proofs = with_equilibria(self.scope.model, [found.point]).lyapunov if found else ()  # type: ignore[list-item]
        return [(p.function, [c.xreplace(self.scope.stars) for c in p.conditions]) for p in proofs]

    def _is_volterras(self) -> bool:
        for function, conditions in self.known():
            theirs = [derivative(self.converted(function), u) for u in self.fresh.values()]
            mine, prover = list(self.gradient.values()), self.case.prover(self.scope)
            scale = mine[0] / theirs[0] if theirs[0] != 0 else sp.S.Zero
            constant = substitute(scale, {u: 2 * x + 1 for u, x in self.point.items()})
            alike = all(prover.is_zero(a - constant * b) for a, b in zip(mine, theirs, strict=True))
            if (
                alike
                and prover.are_positive([constant])
                and implies(self.scope, self.case, [], conditions, True)
            ):
                return True
        return False


def judge(key: str, claim: Claim, subject: Subject) -> Finding:
    subject.require_point(claim)
    scope = subject.scope
    scope.keeps_stars = True
    printed, name = scope.read(claim.fields[key]).expr, scope.namer().one("V", "L", "W")
    read = sentence(["It was read as"], [scope.write.equation(name, printed)])
    functions = [_Function(subject, case, printed) for case in subject.cases]
    if any(is_undefined(function.height) for function in functions):
        raise claim.refuse(
            key, "V is undefined at the point. For a state that is zero there, use a term such as w y."
        )
    for is_close in (False, True):
        for function in functions:
            if found := function.counterexample(is_close):
                return _failure(function, name, read, *found)
        if not is_close and all(function.is_proved() for function in functions):
            return Finding(
                HOLDS,
                ["It is proved to be least at the point, and never to grow where the states are positive."],
                read,
            )
    return Finding(
        UNDECIDED,
        ["It is least at the point and does not grow at any sample point, but no proof was found."],
        read,
    )


def _failure(
    function: _Function, name: sp.Symbol, read: list[Block], sample: Sample, expr: sp.Expr
) -> Finding:
    scope, grows = function.scope, expr is function.slope
    states = {u: x for x, u in function.fresh.items()}
    named = Sample({states.get(s, s): v for s, v in sample.values.items()}, sample.roots, sample.is_papers)
    quantity = scope.write.rate_of(name) if grows else scope.write(name - sp.Symbol(name.name + STAR))
    where = at_phrase(scope, named, [expr.xreplace(states), *states.values()])
    details: list[Block] = [
        Paragraph([*where, ", ", quantity, " is ", number_box(sample.balls([expr])[0]), "."])
    ]
    correct = None
    for volterra, conditions in function.known():
        correct, write = (
            sp.Add(
                *(
                    folded(term, scope.abbreviations()) if not term.has(sp.log) else term
                    for term in sp.Add.make_args(volterra)
                )
            ),
            scope.write,
        )
        details += sentence(
            ["One that is proved is"], [write.equation(name, correct)], "," if conditions else "."
        )
        details += (
            sentence(["if"], [write.at_equilibrium().positive(c) for c in conditions]) if conditions else []
        )
    witness = {
        **named.values,
        **scope.pins,
        **{sp.Symbol(x.name + STAR): float(ball) for x, ball in sample.roots.items()},
    }
    reason = [f"As transcribed, it {'grows along some solution' if grows else 'is not least at the point'}."]
    return Finding(FAILS, reason, read, details, witness, correct, (name.name,))

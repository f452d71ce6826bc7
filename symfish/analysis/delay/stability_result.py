"""The stability of an equilibrium of a delay model, and how it is put into words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import sympy as sp

from symfish.analysis.delay.crossing import Crossings
from symfish.analysis.delay.quasipolynomial import Terms
from symfish.analysis.delay.slopes import Matrix
from symfish.analysis.equilibrium import Equilibrium, Meanings, needed, where, written_out
from symfish.analysis.numeric_point import CriticalDelay, NumericEquilibrium
from symfish.analysis.stability_result import Stability, matrix_blocks
from symfish.errors import InputError
from symfish.model.model import Model
from symfish.notation.boxes import JUXTAPOSE, LESS, MINUS, PLUS, Box, Fence, Scripts, digits, joined, row
from symfish.notation.document import Block, Inline, Paragraph, run_on, sentence
from symfish.notation.expressions import is_negative_term
from symfish.notation.typeset import Typeset


@dataclass(frozen=True, eq=False, repr=False)
class DelayStability(Typeset):
    """The linearisation x' = J x + Σ J_k x(t - τ_k) at an equilibrium of a delay model.

    Attributes:
        variable: the root's symbol: λ, unless the model uses that.
        frequency: the symbol of a crossing frequency: ω, unless the model uses that.
        verdict: as for `Stability`. "undecided" also means that no list of conditions is known to be exact.
        point: the equilibrium.
    """

    variable: sp.Symbol
    frequency: sp.Symbol
    verdict: str
    point: Equilibrium | NumericEquilibrium
    _model: Model
    _instant: Stability
    _conditions: tuple[sp.Expr, ...] | None = None
    _matrices: Sequence[Matrix] = ()
    _factors: Sequence[Terms] = ()
    _names: Meanings = field(default_factory=dict)
    _delay: Any = None
    _crossings: Sequence[Crossings] = ()
    _case: str = ""
    _why: str = ""

    @property
    def _abbreviations(self) -> Meanings:
        return {**self._instant._abbreviations, **self._names}

    def _in_full(self, expr: sp.Expr) -> sp.Expr:
        return self._instant._in_full(written_out(expr, self._names))

    def _require(self, parts: Sequence[Any]) -> None:
        if not parts:
            raise InputError(f"The linearisation is not available here, because {self._why}.")

    @cached_property
    def jacobian(self) -> sp.ImmutableMatrix:
        """J, the derivatives by the present state. By itself it says nothing of stability."""
        self._require(self._matrices)
        return sp.ImmutableMatrix(self._matrices[0]).applyfunc(self._in_full)

    @cached_property
    def delayed_jacobians(self) -> Mapping[sp.Expr, sp.ImmutableMatrix]:
        """J_k, for each delay."""
        self._require(self._matrices)
        return {
            delay: sp.ImmutableMatrix(m).applyfunc(self._in_full)
            for delay, m in zip(self._model.delays, self._matrices[1:], strict=True)
        }

    def _exponential(self, powers: Sequence[int]) -> sp.Expr:
        return sp.exp(
            -self.variable * sum(k * delay for k, delay in zip(powers, self._model.delays, strict=True))
        )

    @cached_property
    def factors(self) -> tuple[sp.Expr, ...]:
        """The quasi-polynomial's factors, one for each diagonal block."""
        self._require(self._factors)
        return tuple(
            self._in_full(
                sp.Add(
                    *(_sum(part, self.variable) * self._exponential(powers) for powers, part in terms.items())
                )
            )
            for terms in self._factors
        )

    @cached_property
    def charpoly(self) -> sp.Expr:
        """The quasi-polynomial det(λ I - J - Σ J_k exp(-λ τ_k))."""
        return sp.Mul(*self.factors)

    @cached_property
    def frequency_polynomial(self) -> sp.Expr | None:
        """For one delay, a polynomial in `frequency` that vanishes wherever iω is a root; otherwise None."""
        parts = [self._in_full(_sum(c.polynomial, self.frequency**2)) for c in self._crossings]
        return sp.Mul(*parts) if parts else None

    @cached_property
    def critical_delays(self) -> tuple[CriticalDelay, ...]:
        """Each applies where its frequency is real. One with no closed form is in terms of `frequency`."""
        if isinstance(self.point, NumericEquilibrium):
            return self.point.critical_delays
        found = []
        for c in (c for c in self._crossings if c.angle):
            slope = _sum([k * a for k, a in enumerate(c.polynomial)][1:], self.frequency**2)
            for frequency, direction in c.frequencies or [
                (self.frequency, sp.sign(self._in_full(slope), evaluate=False))
            ]:
                value = c.first_angle().xreplace({self.frequency: frequency}) / frequency
                found.append(
                    CriticalDelay(
                        self._delay,
                        self._in_full(value),
                        self._in_full(frequency),
                        direction,
                        self._in_full(2 * sp.pi / frequency),
                    )
                )
        return tuple(found)

    @cached_property
    def conditions(self) -> tuple[sp.Expr, ...] | None:
        """As for `Stability`: all positive exactly when the point is linearly stable, or None."""
        return None if self._conditions is None else tuple(map(self._in_full, self._conditions))

    @cached_property
    def for_every_delay(self) -> tuple[sp.Expr, ...] | None:
        """Expressions that, if all are positive, make the point stable for every delay; None if none were found."""
        base, open_ = self._instant._conditions, self._open_coefficients()
        if base in (None, (-1,)) or open_ is None or not (self._crossings or self._case == "no effect"):
            return None
        return tuple(map(self._in_full, (*(base or ()), *open_)))

    def _open_coefficients(self) -> list[sp.Expr] | None:
        pairs = [pair for c in self._crossings for pair in zip(c.polynomial, c.signs, strict=True)]
        return None if any(sign == -1 for _, sign in pairs) else [a for a, sign in pairs if sign is None]

    def _blocks(self) -> list[Block]:
        return run_on(self._argument(in_full=True))

    def _shown(self, terms: Terms) -> Box:
        write, parts = self.point._write, list[Box]()
        for powers, part in sorted(terms.items()):
            part = [c.evalf(6) if c.is_Float else c for c in part]
            if not any(powers):
                parts.append(write.polynomial(part[::-1], self.variable))
                continue
            negative = all(is_negative_term(term) for c in part if c != 0 for term in sp.Add.make_args(c))
            part = [-c for c in part] if negative else part
            size = _sum(part, self.variable)
            factor = (
                []
                if size == 1
                else [
                    Fence(write.polynomial(part[::-1], self.variable)) if size.is_Add else write.factor(size)
                ]
            )
            parts += [
                MINUS if negative else PLUS,
                joined(write.thin_space, [*factor, write(self._exponential(powers))]),
            ]
        return row(*parts)

    def _argument(self, in_full: bool) -> list[Block]:
        write, point = self.point._write, self.point
        blocks = point._blocks() if isinstance(point, NumericEquilibrium) else []
        if not self._factors:
            return [*blocks, Paragraph([f"No quasi-polynomial is given, because {self._why}."])]
        for k, matrix in enumerate(self._matrices if in_full else ()):
            opening = (
                "Its Jacobian by the present state is"
                if k == 0
                else f"By the state at t - {write(self._model.delays[k - 1]).text()} it is"
            )
            blocks += matrix_blocks(
                write,
                opening,
                sp.ImmutableMatrix(matrix).applyfunc(lambda c: c.evalf(6) if c.is_Float else c),
                ".",
                "J" if k == 0 else "L",
            )
        parts = list(map(self._shown, self._factors))
        exprs = [c for terms in self._factors for part in terms.values() for c in part]
        exprs += [e for matrix in self._matrices for line in matrix for e in line] * in_full
        defined = (
            {}
            if in_full or not isinstance(point, Equilibrium)
            else needed(self._instant._inherited, point._derivation.printed())
        )
        names = {
            name: value for name, value in needed(self._abbreviations, exprs).items() if name not in defined
        }
        whole = joined(JUXTAPOSE, list(map(Fence, parts))) if parts[1:] else parts[0]
        blocks += sentence(
            ["Its characteristic equation is"], [write.equation(whole, 0)], "," if names else "."
        ) + where(write, names)
        if isinstance(point, NumericEquilibrium):
            return blocks
        later = [
            *(self._instant._conditions or ()),
            *(c for found in self._crossings for c in found.polynomial),
        ]
        more = {
            name: value
            for name, value in needed(self._abbreviations, later).items()
            if name not in names and name not in defined
        }
        return (
            blocks
            + self._conclusion(point._title())
            + where(
                write, more if self._case != "real root" and (self._case or self._crossings) else {}, "Here"
            )
        )

    def _conclusion(self, title: Inline) -> list[Block]:
        write, base = self.point._write, self._instant._conditions
        if self._case == "real root":
            return [
                Paragraph(
                    [
                        "One factor is negative at ",
                        write.equation(self.variable, 0),
                        ", so it has a positive root, and ",
                        title,
                        " is unstable for every delay.",
                    ]
                )
            ]
        if not self._crossings and self._case != "no effect":
            return [Paragraph(["No conditions are given for it. With values, its rightmost roots decide."])]
        blocks = [block for found in self._crossings for block in self._crossing_blocks(found)]
        opening: list[Inline] = [
            "For every delay, " if self._case in ("no effect", "no crossing", "never") else "With no delay, ",
            title,
        ]
        if base:
            never = f" is {self.verdict if self._case else 'not stable'}."
            blocks += (
                [Paragraph([*opening, never])]
                if base == (-1,)
                else sentence(
                    [*opening, " is linearly stable if and only if"], list(map(write.positive, base))
                )
            )
        else:
            blocks.append(
                Paragraph(
                    [*opening, " is locally asymptotically stable." if base == () else " is undecided."]
                )
            )
        if base in (None, (-1,)) or self._case in ("no effect", "no crossing"):
            return blocks
        if open_ := self._open_coefficients():
            blocks += sentence(
                [f"It {'then ' * bool(base)}stays stable for every delay if"],
                list(map(write.positive, open_)),
            )
        if self._case == "one way":
            limit = row(write(self._delay), LESS, self._critical())
            return [
                *blocks,
                Paragraph(
                    [
                        "Otherwise it" if open_ else "It",
                        f" is {'then ' * bool(base)}stable exactly for ",
                        limit,
                        ", the least critical delay." if self._crossings[1:] else ".",
                    ]
                ),
            ]
        return [*blocks, Paragraph(["Its stability can switch only at a critical delay."])]

    def _critical(self) -> Box:
        name = (
            self.point._write(self._delay) if self._delay.is_Symbol else self.point._write(sp.Symbol("tau"))
        )
        return Scripts(Fence(name) if isinstance(name, Scripts) else name, digits("0"), None)

    def _crossing_blocks(self, found: Crossings) -> list[Block]:
        write, omega = self.point._write, self.frequency
        spread = [a for c in found.polynomial for a in (c, sp.S.Zero)][-2::-1]
        blocks = sentence(
            ["A root ", row(write(sp.I), write(omega)), " needs"],
            [write.equation(write.polynomial(spread, omega), 0)],
        )
        if found.count == 0:
            return [*blocks, Paragraph(["This has no positive solution."])]
        if found.angle is None:
            return blocks
        roots = [write.equation(omega, value) for value, _ in found.frequencies]
        if len(roots) == 1:
            blocks += sentence(["So" if found.count else "Where it is real, the frequency is"], roots, ",")
            blocks.append(Paragraph(["and the roots cross to the right."]))
        elif roots:
            blocks += sentence(["Where they are real, the frequencies are"], roots)
            blocks.append(Paragraph(["The roots cross to the right at the first, and back at the second."]))
        else:
            blocks.append(
                Paragraph(
                    [
                        "This has one positive solution, at which the roots cross to the right."
                        if found.count
                        else "The roots cross to the right where the left side rises, and back where it falls."
                    ]
                )
            )
        if found.side:
            value = found.first_angle() / omega
            simple = len(roots) == 1 and not value.has(sp.acos)
            first = write.equation(
                self._critical(), value.xreplace({omega: found.frequencies[0][0]}) if simple else value
            )
            return [
                *blocks,
                *sentence(["They do so first at"], [first], ","),
                Paragraph(["and again every ", write(2 * sp.pi / omega), "."]),
            ]
        angles = [
            write.equation(f(omega * self._delay, evaluate=False), value)
            for f, value in zip((sp.cos, sp.sin), found.angle, strict=True)
        ]
        return blocks + sentence(
            ["They do so at the critical delays, the least of which is ", self._critical(), ". These solve"],
            angles,
        )


def _sum(coefficients: Sequence[sp.Expr], variable: sp.Expr) -> sp.Expr:
    return sp.Add(*(c * variable**k for k, c in enumerate(coefficients)))

"""A printed threshold of a parameter, against the derived formulas or against a diagram at the paper's values."""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from symfish.algebra.substitution import is_undefined, substitute
from symfish.analysis.bifurcation.bifurcations import bifurcations
from symfish.analysis.bifurcation.condition import Condition
from symfish.analysis.bifurcation.conditions import bifurcation_conditions
from symfish.analysis.bifurcation.diagram import NAMES
from symfish.analysis.numeric_equilibria import numeric_equilibria
from symfish.analysis.stability import point_from
from symfish.checking.comparison import Entry, compare
from symfish.checking.printed_numbers import compare_numbers
from symfish.checking.scope import Formula
from symfish.checking.subject import Subject, Undecidable
from symfish.checking.verdict import FAILS, HOLDS, UNDECIDED, Finding
from symfish.model.assumptions import missing_values, parameter_range
from symfish.notation.document import listed
from symfish.notation.numbers import rounded

Truth = Mapping[sp.Symbol, sp.Expr]
_ACCURACY = sp.Rational(1, 10**9)


@dataclass(frozen=True)
class Threshold:
    """`printed` has the parameter, and any states and `frequency`. `is_first` asks for a first critical delay."""

    subject: Subject
    kind: str
    parameter: sp.Symbol
    frequency: sp.Symbol
    printed: Mapping[sp.Symbol, Formula]
    is_first: bool = False

    @property
    def what(self) -> str:
        return "critical delay" if self.is_first else NAMES[self.kind] + " point" * (self.kind == "hopf")

    def _entries(self, truth: Truth, printed: Mapping[sp.Symbol, Formula]) -> list[Entry]:
        write = self.subject.scope.write.at_equilibrium()
        return [Entry(name.name, write(name), formula, truth[name]) for name, formula in printed.items()]

    def judged(self) -> Finding:
        scope, model = self.subject.scope, self.subject.scope.delayed
        exprs = [scope.full(formula.expr) for formula in self.printed.values()]
        is_valued = set(missing_values(model, [*model.rates.values(), *exprs])) <= {
            self.parameter
        } and not any(e.has(*model.states, self.parameter) for e in exprs)
        if is_valued and all(formula.expr.is_number for formula in self.printed.values()):
            return self._as_numbers(self.printed)
        finding = self._as_formulas()
        if finding.verdict != UNDECIDED or not is_valued:
            return finding
        numbers = {
            name: Formula(substitute(expr, model.values))
            for name, expr in zip(self.printed, exprs, strict=True)
        }
        if (
            all(formula.expr.is_real for formula in numbers.values())
            and (numeric := self._as_numbers(numbers)).verdict == FAILS
        ):
            # Where there is none at the paper's values, a formula may still be right for others.
            return (
                numeric
                if numeric.correct
                else replace(finding, reason=[*finding.reason, " ", *numeric.reason])
            )
        return finding

    def _conditions(self) -> tuple[list[Condition], bool]:
        """Those of this kind, and whether every threshold of this kind is among their values."""
        scope, site = self.subject.scope, self.subject.site
        points = (
            [None]
            if site is None
            else [
                c.derived if c.derived is not None else point_from(scope.model, c.formula) for c in site.cases
            ]
        )
        results = [bifurcation_conditions(scope.delayed, self.parameter, point) for point in points]
        found = [
            c
            for result in results
            for c in result
            if c.kind == self.kind or (c.threshold is None and "hopf" not in (c.kind, self.kind))
        ]
        is_whole = all(c.values for c in found) and not any(result._skipped for result in results)
        return found, is_whole and (self.is_first or self.kind != "hopf" or not scope.delayed.delays)

    def _options(self, conditions: Sequence[Condition]) -> Iterator[Finding]:
        for condition, value in ((c, value) for c in conditions for value in c.values):
            at, scope = {self.parameter: value}, copy(self.subject.scope)
            truth = {**at, **{x: substitute(e, at) for x, e in condition.point.items()}}
            truth |= (
                {} if condition.frequency is None else {self.frequency: substitute(condition.frequency, at)}
            )
            truth = {
                name: e for name, e in truth.items() if not e.has(*scope.model.states) and not is_undefined(e)
            }
            if not self.printed.keys() <= truth.keys():
                yield Finding(UNDECIDED, [f"The derived {self.what} has no closed form to compare it with."])
                continue
            # The comparison is made where the threshold is met.
            needs = [
                *condition.requires,
                *condition.point.exists_if * (self.kind == "hopf"),
                *[self.parameter] * (parameter_range(scope.model, self.parameter) == "positive"),
            ]
            needs += (condition._delay._instant.conditions or ()) if condition._delay else ()
            scope.given = [
                *scope.given,
                *(
                    e
                    for need in needs
                    if (e := substitute(need, at)).free_symbols
                    and not e.has(*scope.model.states)
                    and not is_undefined(e)
                ),
            ]
            printed = {
                name: Formula(substitute(scope.full(f.expr), truth)) if scope.full(f.expr).has(*truth) else f
                for name, f in self.printed.items()
            }
            yield compare(
                replace(self.subject, scope=scope, site=None),
                self._entries(truth, printed),
                f"the derived {self.what}",
            )

    def _as_formulas(self) -> Finding:
        conditions, is_whole = self._conditions()
        options = list(self._options(conditions))
        for verdict in (HOLDS, UNDECIDED):
            if found := next((option for option in options if option.verdict == verdict), None):
                return found
        if options and is_whole:
            return min(options, key=lambda option: (len(option.wrong), not option.edits, len(option.edits)))
        return Finding(
            UNDECIDED,
            [
                f"It is not among the formulas that could be derived for a {self.what}."
                if not is_whole
                else f"No {self.what} was derived along this parameter."
            ],
        )

    def _is_at_site(self, state: Mapping[sp.Symbol, object]) -> bool:
        site = self.subject.site
        patterns = (
            [] if site is None else [site.point] if site.point else [case.formula for case in site.cases]
        )
        return not patterns or any(
            all(state[x] == 0 for x in state if known.get(x) == 0)
            and (self.kind == "branch" or all(state[x] != 0 for x in state if known.get(x) != 0))
            for known in patterns
        )

    def _candidates(self, claimed: float) -> tuple[list[dict[sp.Symbol, float]], list[Any]]:
        """The true ones near the claim, and words for the search."""
        model, name = self.subject.scope.delayed, self.parameter
        if self.is_first:
            points = numeric_equilibria(
                model.with_values({name: abs(claimed)}) if name in model.parameters else model
            )
            critical = [
                c
                for p in points
                if p.feasible and self._is_at_site(p)
                for c in p.critical_delays
                if c.delay == name or c.delay.is_number
            ]
            if (
                critical
                or not name.is_Symbol
                or all(name in p.stable_delays or name not in model.parameters for p in points)
            ):
                return [{name: c.value, self.frequency: c.frequency} for c in critical], ["at all"]
        reach, is_signed = (
            4 * (abs(claimed) or 1),
            claimed < 0 or parameter_range(model, name) in ("real", "negative"),
        )
        low, high = -reach if is_signed and not any(d.has(name) for d in model.delays) else 0, reach
        diagram = bifurcations(model, {name: (low, high)}, cycles=False)
        found = [
            p
            for p in diagram.points
            if p.kind == self.kind
            and self._is_at_site(p.state)
            and (p.feasible or not diagram._is_population)
        ]
        truths = [{name: p.value, **p.state, self.frequency: p.frequency or 0.0} for p in found]
        if diagram.notes and not any(abs(truth[name] - claimed) < 0.01 * reach for truth in truths):
            raise Undecidable(
                f"none was found near it, but the diagram is not whole. {diagram.notes[0].rstrip('.')}"
            )
        others = [
            f"a {NAMES[p.kind]}"
            for p in diagram.points
            if p.kind != self.kind and abs(p.value - claimed) < 2e-4 * reach
        ]
        return truths, [
            "from ",
            rounded(low),
            " to ",
            rounded(high),
            *([". At the transcribed value there is ", *listed(dict.fromkeys(others))] if others else []),
        ]

    def _as_numbers(self, printed: Mapping[sp.Symbol, Formula]) -> Finding:
        subject, claimed = self.subject, float(printed[self.parameter].expr)
        truths, searched = self._candidates(claimed)
        witness = {**subject.scope.valued.values, self.parameter: claimed}
        if not truths:
            return Finding(
                FAILS,
                [f"At the paper's values there is no {self.what} ", *searched, "."],
                witness=witness,
                wrong=(self.parameter.name,),
            )
        lenient = replace(subject, tolerance=(subject.tolerance or 0) + _ACCURACY)
        options = [
            compare_numbers(
                lenient,
                self._entries({name: sp.Rational(f"{v:.13g}") for name, v in truth.items()}, printed),
                f"the nearest {self.what}",
            )
            for truth in sorted(truths, key=lambda truth: abs(truth[self.parameter] - claimed))
        ]
        best = min(options, key=lambda option: (option.verdict != HOLDS, self.parameter.name in option.wrong))
        return best if best.verdict == HOLDS else replace(best, witness=witness)

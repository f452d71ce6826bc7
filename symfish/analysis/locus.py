"""What is known at one equilibrium: its values, its relations, and what is positive there."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from symfish.algebra.branch import Branch, Step
from symfish.algebra.polynomials import Ratio, TooLarge, Undefined, coefficients, pseudo_remainder
from symfish.algebra.shadow import Shadow
from symfish.algebra.signs import Signs
from symfish.algebra.writing import length, spread_out, written
from symfish.notation.names import split_name

SHORT = 16  # symbols in a formula that needs no abbreviation
_MAX_EXPLICIT_TERMS = 150


@dataclass(frozen=True)
class Locus:
    """`lumps` are the names in the branch that abbreviate coefficients; the other names are starred states."""

    branch: Branch
    signs: Signs
    shadow: Shadow
    lumps: frozenset[int] = frozenset()

    def given(self, *positive: Ratio) -> "Locus":
        return replace(
            self, signs=self.signs.given(*(form for value in positive for form in self.forms(value)))
        )

    def _put_in(self, value: Ratio, steps: Iterable[Step]) -> Ratio | None:
        """`value` after the substitutions, unless that is over the budget. A quadratic's root stays as it is."""
        ring, present = self.branch.ring, value.used()
        try:
            for generator, replacement in steps:
                if generator in ring.symbols_in(present - self._radicals):
                    value = ring.substituted(value, generator, replacement, self._radicals)
                    present = value.used()
                if len(value) > _MAX_EXPLICIT_TERMS:
                    return None
        except (TooLarge, Undefined):
            return None
        return value

    @cached_property
    def _roots(self) -> list[Step]:
        """The states that are roots of quadratics."""
        return [(g, value) for g, value in reversed(self.branch.names) if value.used() & self._radicals]

    @cached_property
    def _radicals(self) -> set[int]:
        ring = self.branch.ring
        named = {g for _, value in self.branch.names for g in value.used() & ring.atoms.keys()}
        return {g for g in named if ring.radical(g) is not None}

    def _unlumped(self, value: Ratio) -> Ratio | None:
        return self._put_in(value, (name for name in reversed(self.branch.names) if name[0] in self.lumps))

    def explicit(self, value: Ratio) -> Ratio | None:
        """`value` in the parameters and the implicit states."""
        return self._put_in(value, (*self.branch.steps, *reversed(self.branch.names)))

    def forms(self, value: Ratio) -> list[Ratio]:
        """`value` as it is, with its abbreviations written out, and with its states written out too."""
        found = [value]
        for form in (self._unlumped(value), self.explicit(value)):
            found += [form] if form is not None and form not in found else []
        return found

    def is_zero(self, value: Ratio) -> bool:
        """Whether `value` is proved to vanish here."""
        branch = self.branch
        if not value or value.is_constant():
            return not value
        try:
            if not self.shadow.may_vanish(value):
                return False
            rest = branch.ring.without_squared_radicals(branch.explicit(value)).num
            for relation in branch.relations:
                main = max(branch.varying(relation))
                # Dividing by a leading coefficient that may vanish would lose solutions.
                if all(
                    factor in branch.nonzero for factor in branch.factors(coefficients(relation, main)[-1])
                ):
                    rest = pseudo_remainder(rest, branch.explicit(Ratio.of(relation)).num, main)
            return bool(branch.cleaned(rest).is_zero())
        except (TooLarge, Undefined):
            return False

    def condition(self, value: Ratio, keep_squares: bool = True) -> Ratio:
        """The shortest function found with the same sign here: the constant 1, 0 or -1 if that is proved."""
        try:
            options = [self.signs.reduced(value, keep_squares)]
            stages = [
                self._unlumped,
                lambda v: self._put_in(v, (*self.branch.steps, *self._roots)),
                self.explicit,
            ]
            for stage, start in zip(stages, (0, 0, -1), strict=True):
                if options[-1].is_constant():
                    break
                form = stage(options[start])
                if form is not None and form not in options:
                    options.append(self.signs.reduced(form, keep_squares))
        except (TooLarge, Undefined):
            return value
        ring, first, last = self.branch.ring, options[0], options[-1]
        if not last.is_constant() and (self.branch.equations or ring.atoms) and self.is_zero(first):
            return ring.constant(0)
        if last.is_constant() or len(options) == 1:
            return last
        # A condition on the parameters alone is worth a few more symbols.
        if (
            self.is_in_parameters(last)
            and len(last) <= 2 * SHORT
            and length(written(ring, last)) <= max(SHORT, length(written(ring, first)))
        ):
            return last
        return min(options, key=len)

    def is_in_parameters(self, value: Ratio) -> bool:
        branch = self.branch
        others = {*branch.unknowns, *(g for g, _ in (*branch.steps, *branch.names))}
        return others.isdisjoint(branch.ring.symbols_in(value.used()))

    def sign(self, value: Ratio) -> int | None:
        return constant_sign(self.condition(value))

    def shortest(self, value: Ratio, *candidates: sp.Expr) -> sp.Expr:
        """The shortest of the candidates and of `value`'s own forms. Starred forms win a tie."""
        ring, limit = self.branch.ring, min(map(length, candidates), default=10**6)
        forms = [form for form in self.forms(value) if len(form) <= 2 * limit + 2]
        fewest = min(map(len, forms), default=0)
        best = min(candidates, key=length, default=None)
        for form in forms:
            if len(form) <= 4 * fewest and (best is None or len(form.used()) < length(best)):
                best = min([written(ring, form)] if best is None else [best, written(ring, form)], key=length)
        if forms and len(forms[0].den) == 1 and len(forms[0].num) <= 6:
            best = min(best, spread_out(ring, forms[0]), key=length)
        return best

    @cached_property
    def _sources(self) -> dict[int, set[int]]:
        ring, sources = self.branch.ring, dict[int, set[int]]()
        for generator, value in (*self.branch.names, *reversed(self.branch.steps)):
            sources[generator] = set().union(*(sources.get(g, {g}) for g in ring.symbols_in(value.used())))
        return sources

    def _rests_on(self, value: Ratio) -> set[int]:
        """The parameters and implicit states in a value, once all names are written out."""
        return set().union(*(self._sources.get(g, {g}) for g in self.branch.ring.symbols_in(value.used())))

    def _fails_by_itself(self, condition: Ratio, others: list[Ratio]) -> bool:
        """Whether a parameter of its own can break a condition. A guess, since to keep one is never wrong."""
        terms, shared = list(condition.num.terms()), set().union(*map(self._rests_on, others))
        return any(
            any(powers[g] for powers, c in terms if c < 0) or all(powers[g] for powers, c in terms if c > 0)
            for g in condition.used()
            if not self._sources.get(g, {g}) <= shared
        )

    def pruned(self, conditions: list[Ratio]) -> list[Ratio] | None:
        """The conditions without those that the others imply, or None if they contradict each other."""
        kept = [c for i, c in enumerate(conditions) if c not in conditions[:i]]
        for condition in sorted(kept, key=len, reverse=True) if 1 < len(kept) <= 8 else ():
            others = [other for other in kept if other is not condition]
            related = [other for other in others if self._rests_on(condition) & self._rests_on(other)]
            if len(condition) > 200 or not related or self._fails_by_itself(condition, related):
                continue
            sign = self.given(*related).sign(condition)
            if sign is not None and sign <= 0:
                return None
            kept = others if sign == 1 else kept
        return kept

    def inequality(self, condition: Ratio, others: list[Ratio]) -> sp.Expr:
        """An expression that is positive just when `condition` is, solved for a carrying capacity if it can be."""
        ring = self.branch.ring
        plain = written(ring, condition)
        if not plain.is_Add:
            return plain

        def capacities(value: Ratio) -> list[int]:
            symbols = sorted(ring.symbols_in(value.used()))
            return [g for g in symbols if split_name(ring.meanings[g].name)[0] in ("K", "k")]

        found = capacities(condition)
        if len(found) == 1 and condition.den.is_one() and condition.num.degrees()[found[0]] == 1:
            rest, slope = map(Ratio.of, coefficients(condition.num, found[0]))
            sign = self.signs.given(*(other for other in others if not capacities(other))).sign(slope)
            bound = written(ring, -rest / slope)
            if (
                sign
                and not bound.is_Add
                and not bound.has(ring.meanings[found[0]])
                and length(bound) <= min(length(plain), 8)
            ):
                return sign * (ring.meanings[found[0]] - bound)
        return plain


def constant_sign(value: Ratio) -> int | None:
    if not value.is_constant():
        return None
    return 0 if not value else 1 if value.num.leading_coefficient() > 0 else -1

"""Where an equilibrium is real and feasible."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import sympy as sp

from symfish.algebra.polynomials import Ratio
from symfish.algebra.signs import NEGATIVE, POSITIVE
from symfish.analysis.locus import Locus, constant_sign


@dataclass(frozen=True)
class Existence:
    """`conditions` is None where the point is never feasible. `locus` knows all that holds where it exists."""

    conditions: list[Ratio] | None
    locus: Locus
    stands_for: dict[
        int, Ratio | None
    ]  # each state in turn, and the condition that says just that it is positive
    before_roots: Locus  # knows only of the states that do not depend on an implicit one


def existence(
    start: Locus, states: Sequence[int], real_if: Sequence[Ratio], nonzero: Sequence[Ratio]
) -> Existence:
    """Each of `states` is asked to be positive, in the order in which they are solved, given those before it."""
    branch, ring = start.branch, start.branch.ring
    locus, conditions = start, list[Ratio]()
    stands_for: dict[int, Ratio | None] = {}

    def require(value: Ratio, keep_squares: bool = False) -> bool:
        nonlocal locus
        condition = locus.condition(value, keep_squares)
        sign = constant_sign(condition)
        if sign is None:
            conditions.append(condition)
            locus = locus.given(condition)
        return sign in (None, 1)

    def settle(generator: int, value: Ratio) -> bool:
        nonlocal locus
        radicands = [square for g in sorted(value.used() & ring.atoms.keys()) if (square := ring.radical(g))]
        if not all(map(require, radicands)):
            return False
        count = len(conditions)
        if generator in states and not require(value):
            return False
        if generator in states:
            stands_for[generator] = conditions[-1] if len(conditions) > count else None
        sign = 1 if generator in states else locus.sign(value)
        if sign:
            signs = locus.signs.given()
            signs.ranges[generator] = POSITIVE if sign == 1 else NEGATIVE
            locus = replace(locus, signs=signs)
        return True

    possible = all(map(require, branch.positive)) and all(settle(*name) for name in branch.names)
    before_roots = locus
    possible = possible and all(settle(u, ring.variable(u)) for u in branch.unknowns)
    possible = possible and all(settle(*step) for step in reversed(branch.steps) if step[0] in states)
    possible = possible and all(map(require, real_if))
    possible = possible and all(require(value * value, True) for value in nonzero)
    pruned = start.pruned(conditions) if possible else None
    if pruned is None:
        return Existence(None, start, {}, before_roots)
    # A condition that takes a root or a logarithm has no meaning without those that came before it.
    last = max(
        (
            i
            for i, c in enumerate(conditions)
            if c in pruned and ring.symbols_in(c.used() & ring.atoms.keys())
        ),
        default=0,
    )
    kept = [c for i, c in enumerate(conditions) if c in pruned or i < last]
    return Existence(kept, locus, stands_for if kept == conditions else {}, before_roots)


@dataclass(frozen=True)
class Descartes:
    """What Descartes' rule of signs says of the polynomial that fixes `state`.

    `signs` are those proved for `coefficients` (highest power first), with None for the others. There is
    exactly one positive root when every expression in `unique_if` is positive; None means that the proved
    signs already change more than once.
    """

    state: sp.Symbol
    coefficients: tuple[sp.Expr, ...]
    signs: tuple[int | None, ...]
    unique_if: tuple[sp.Expr, ...] | None

    @property
    def changes(self) -> int:
        """The number of sign changes among the proved signs."""
        return sum(a != b for a, b in pairwise(sign for sign in self.signs if sign))


def descartes(
    state: sp.Symbol,
    coefficients: list[sp.Expr],
    reduced: list[sp.Expr],
    signs: list[int | None],
    hint: list[int | None],
) -> Descartes:
    """Choose a pattern with one change that the proved signs allow: the one nearest to `hint`.

    `reduced` has the coefficients' signs, without their factors of known sign.
    """
    present = [k for k, sign in enumerate(signs) if sign != 0]
    patterns = [
        {k: first if position < cut else -first for position, k in enumerate(present)}
        for first in (1, -1)
        for cut in range(1, len(present))
    ]
    allowed = [pattern for pattern in patterns if all(signs[k] in (None, pattern[k]) for k in present)]
    if not allowed:
        return Descartes(state, tuple(coefficients), tuple(signs), None)
    best = min(allowed, key=lambda pattern: sum(hint[k] == -pattern[k] for k in present))
    # A coefficient at the change may have either sign, if the pattern with it flipped is allowed too.
    free = next((k for k in present if signs[k] is None and {**best, k: -best[k]} in allowed), None)
    unique_if = tuple(best[k] * reduced[k] for k in present if signs[k] is None and k != free)
    return Descartes(state, tuple(coefficients), tuple(signs), unique_if)

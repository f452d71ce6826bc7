"""Looks for values at which a claimed region and the true one disagree: first at random, then along their edges."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from symfish.algebra.calculus import domain_of
from symfish.checking.case import Case
from symfish.checking.samples import Arrays, Sample, Space, floats, row_of, selected, significant
from symfish.checking.scope import Scope

_OFFSETS = (1e-2, 1e-4, 1e-7, 1e-10, 1e-12, 1e-13, 2e-14)
_DRAWS, _SLOW_DRAWS, _CONFIRMED, _GENERATIONS = 4000, 40, 12, 60


@dataclass(frozen=True)
class Sides:
    """One case of the point. Where all of `valid` are positive, all of `claimed` is compared with all of `true`."""

    case: Case
    valid: Sequence[sp.Expr]
    claimed: Sequence[sp.Expr]
    true: Sequence[sp.Expr]

    @property
    def exprs(self) -> list[sp.Expr]:
        return [*self.valid, *self.claimed, *self.true]

    def met(self, positive: Any) -> Any:
        """From whether each expression is positive, to whether each of the three lists is."""
        cuts = np.cumsum([len(self.valid), len(self.claimed)])
        return np.array([part.all(axis=0) for part in np.split(positive, cuts)])


@dataclass(frozen=True)
class Counterexample:
    sides: Sides
    sample: Sample
    is_claimed: bool  # the claimed conditions are met there, and the true ones are not


class Regions:
    """With `pooled`, the truth is that some root meets the true conditions. Otherwise each root is judged alone."""

    def __init__(
        self, scope: Scope, sides: Sequence[Sides], sufficient: bool, necessary: bool, pooled: bool
    ) -> None:
        self.sides, self.sufficient, self.necessary, self.pooled = sides, sufficient, necessary, pooled
        self.space = Space(
            scope, [e for s in sides for e in s.exprs], {x for s in sides for x in s.case.bound}
        )
        self.tried = 0

    def _disagree(self, met: Any) -> Any:
        return met[0] & ((self.sufficient & met[1] & ~met[2]) | (self.necessary & met[2] & ~met[1]))

    def roughly(self, arrays: Arrays) -> Any:
        """Valid, claimed and true, by root and sample. None if the roots cannot be found in floats."""
        size, found = len(next(iter(arrays.values()))), []
        for sides in self.sides:
            for root in (roots := sides.case.float_roots(arrays)) or ():
                met = sides.met(
                    np.reshape([value > 0 for value in floats(sides.exprs, root)], (len(sides.exprs), size))
                )
                real = np.all([np.isfinite(value) for value in root.values()], axis=0)
                met[2 if self.pooled else 0] &= real
                found.append(met)
            if roots is None:
                return None
        table = np.stack(found, axis=1)
        return table.any(axis=1, keepdims=True) if self.pooled else table

    def exactly(self, values: Mapping[sp.Symbol, sp.Expr], is_papers: bool = False) -> Counterexample | None:
        """Borderline values, at which a condition is zero or a formula has a pole, show nothing."""
        self.tried += 1
        found = []
        for sides in self.sides if self.space.allows(values) else ():
            samples = sides.case.solved(values, is_papers)
            if samples is None:
                return None
            for sample in samples:
                signs = [
                    -1 if e == 0 else s for e, s in zip(sides.exprs, sample.signs(sides.exprs), strict=True)
                ]
                if 0 in signs or 0 in sample.signs([d * d for d in domain_of(sides.exprs).nonzero]):
                    return None
                found.append((sides, sample, sides.met(np.array(signs, dtype=int) > 0)))
            if self.pooled and not samples:
                bare = Sample(values, {}, is_papers)
                signs = bare.signs([*sides.valid, *sides.claimed])
                if 0 in signs:
                    return None
                found.append((sides, bare, sides.met(np.array([*signs, *[-1] * len(sides.true)]) > 0)))
        if self.pooled and found:
            found = [max(found, key=lambda entry: entry[2][2])]
        return next(
            (
                Counterexample(sides, sample, bool(met[1]))
                for sides, sample, met in found
                if self._disagree(met)
            ),
            None,
        )

    def _confirmed(self, arrays: Arrays) -> Counterexample | None:
        met, size = self.roughly(arrays), len(next(iter(arrays.values())))
        if met is None:
            rows = list(range(0, size, max(size // _SLOW_DRAWS, 1)))
        else:
            self.tried += int(met[0].any(axis=0).sum())
            hits = np.flatnonzero(self._disagree(met).any(axis=0))
            rows = list(dict.fromkeys([*hits[:_CONFIRMED], *hits[:: max(len(hits) // _CONFIRMED, 1)]]))
        return next(filter(None, (self.exactly(row_of(arrays, row)) for row in rows)), None)

    def is_divided(self) -> bool:
        """Whether the claimed conditions are met at some values, and not at others."""
        met = self.roughly(self.space.draws(_DRAWS)) if self.space.symbols else None
        return met is not None and len(set(met[1][met[0]])) == 2

    def is_never_met(self) -> bool:
        met = self.roughly(self.space.draws(_DRAWS)) if self.space.symbols else None
        return met is not None and not (met[0] & met[1]).any()

    def at_random(self) -> Counterexample | None:
        found = next(filter(None, (self.exactly(values, True) for values in self.space.paper())), None)
        return found or (self._confirmed(self.space.draws(_DRAWS)) if self.space.symbols else None)

    def along_edges(self) -> Counterexample | None:
        """Bisect along one symbol to where the claim or the truth changes, and look just to either side."""
        for arrays, moved in self._edges() if self.space.symbols else ():
            for offset in _OFFSETS:
                near = {
                    s: np.concatenate([np.where(moved == k, a * (1 + side * offset), a) for side in (1, -1)])
                    for k, (s, a) in enumerate(arrays.items())
                }
                digits = min(int(2 - np.log10(offset)), 15)
                near = {
                    s: np.where(np.tile(moved, 2) == k, significant(a, digits), a)
                    for k, (s, a) in enumerate(near.items())
                }
                if found := self._confirmed(near):
                    return found
        return None

    def by_climbing(self) -> Counterexample | None:
        """For a region too small to hit by chance: breed the values that come nearest to disagreeing."""
        arrays, generator = self.space.draws(_DRAWS), np.random.RandomState(0)
        if not any(map(len, arrays.values())):
            return None
        for sign in (
            [1] * self.sufficient + [-1] * self.necessary
            if arrays and self.roughly(arrays) is not None
            else ()
        ):
            table = np.array(list(arrays.values()))
            for _ in range(_GENERATIONS):
                scores = self._nearness(dict(zip(arrays, table, strict=True)), sign)
                table = table[:, np.argsort(-scores, kind="stable")[:40]]
                if scores.max() > 1e-9:
                    break
                children = np.repeat(table, 8, axis=1)
                steps = generator.randn(*children.shape) * (generator.rand(*children.shape) < 3 / len(table))
                table = np.hstack(
                    [table, np.clip(np.abs(children) * 10 ** (0.7 * steps), 1e-9, 1e9) * np.sign(children)]
                )
            for digits in (1, 2, 4):
                if found := self._confirmed(
                    dict(zip(arrays, significant(table[:, :40], digits), strict=True))
                ):
                    return found
        return None

    def _nearness(self, arrays: Arrays, sign: int) -> Any:
        """Positive where the two disagree. Each condition counts by its share of the size of its terms."""

        def margins(exprs: Sequence[sp.Expr], root: Arrays) -> Any:
            terms = [np.array(floats(sp.Add.make_args(expr), root)) for expr in exprs]
            shares = [np.nan_to_num(part.sum(axis=0) / np.abs(part).sum(axis=0), nan=-1) for part in terms]
            return np.array([np.ones(len(next(iter(root.values())))), *shares])

        best = []
        with np.errstate(all="ignore"):
            for sides in self.sides:
                kept, broken = (sides.claimed, sides.true)[::sign]
                for root in sides.case.float_roots(arrays) or ():
                    unmet = np.minimum(margins([*self.space.limits, *sides.valid, *kept], root) - 1e-6, 0)
                    best.append(
                        np.where(unmet.any(axis=0), unmet.sum(axis=0) - 2, -margins(broken, root).min(axis=0))
                    )
        return np.max(best, axis=0)

    def simplified(self, found: Counterexample) -> Counterexample:
        """The same disagreement with as many values as can be at the paper's own, at 1, or at one digit."""
        values = {symbol: float(value) for symbol, value in found.sample.values.items()}
        for symbol in values if not found.sample.is_papers and len(values) > 3 else ():
            options = [
                float(self.space.known.get(symbol, 1)),
                1.0,
                float(f"{values[symbol]:.0e}"),
                values[symbol],
            ]
            met = self.roughly({s: np.array(options if s == symbol else [v] * 4) for s, v in values.items()})
            still = (
                (self._disagree(met) & (met[1] == found.is_claimed)).any(axis=0)
                if met is not None
                else [False] * 4
            )
            values[symbol] = next(
                (option for option, works in zip(options, still, strict=True) if works), values[symbol]
            )
        return (
            self.exactly(
                {symbol: sp.Rational(repr(value)) for symbol, value in values.items()}, found.sample.is_papers
            )
            or found
        )

    def _edges(self) -> Iterator[tuple[Arrays, Any]]:
        start, generator = self.space.draws(_DRAWS), np.random.RandomState(0)
        size = len(next(iter(start.values())))
        moved, factors = generator.randint(len(start), size=size), 10 ** (generator.randn(size) * 1.5)

        def at(arrays: Arrays, moved: Any, factors: Any) -> Arrays:
            return {s: np.where(moved == k, a * factors, a) for k, (s, a) in enumerate(arrays.items())}

        here, there = self.roughly(start), self.roughly(at(start, moved, factors))
        for which in (1, 2) if here is not None else ():
            inside = (here[0] & here[which]).any(axis=0)
            keep = (
                (inside != (there[0] & there[which]).any(axis=0)) & here[0].any(axis=0) & there[0].any(axis=0)
            )
            keep &= np.cumsum(keep) <= 150
            base, low, high = selected(start, keep), np.ones(keep.sum()), factors[keep]
            for _ in range(58 if keep.any() else 0):
                middle = np.sqrt(low * high)
                met = self.roughly(at(base, moved[keep], middle))
                same = (met[0] & met[which]).any(axis=0) == inside[keep]
                low, high = np.where(same, middle, low), np.where(same, high, middle)
            if keep.any():
                yield at(base, moved[keep], low), moved[keep]

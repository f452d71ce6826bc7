"""The least habitat in which a population persists."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np
import sympy as sp
from scipy.optimize import brentq

from symfish.algebra.calculus import jacobian_of
from symfish.algebra.matrices import diagonal_blocks
from symfish.algebra.proofs import Prover
from symfish.algebra.substitution import is_undefined, substitute
from symfish.analysis.fit_result import ByName
from symfish.analysis.frame import require_autonomous
from symfish.analysis.premises import (
    NEVER,
    if_blocks,
    number_at,
    open_conditions,
    prover_of,
    root,
    shortest,
    with_number,
)
from symfish.analysis.space.continuation import Tracer
from symfish.analysis.space.search import Search
from symfish.analysis.valued import values_blocks
from symfish.errors import InputError
from symfish.model.assumptions import dynamics, missing_values
from symfish.model.model import Model
from symfish.model.space import End, Space, is_uniform, space_of
from symfish.notation.document import Block, Paragraph, Table, run_on, sentence
from symfish.notation.numbers import rounded
from symfish.notation.typeset import Typeset
from symfish.simulation.space.medium import Medium

_HOSTILE = End(sp.S.One, sp.S.Zero, sp.S.Zero)


@dataclass(frozen=True, eq=False, repr=False)
class CriticalPatch(Typeset):
    """How long a habitat must be, with the model's ends and its other parameters as they are.

    Attributes:
        length: a formula for the length beyond which a small population grows; None if it never does, or if
            there is no closed form.
        grows_if: expressions that are all positive exactly when a small population grows in the model's own
            habitat; None if there is no closed form, or the model has no habitat.
        zero_decides: whether it is proved that every population dies out where a small one does.
        value: at the model's values, the least length in which some population persists. It is infinite if none
            was found, and None if a value is missing.
        kind: what sets `value`: "zero state", "fold", "hopf", "end of the search" or "none".
        lengths: by continuation, the least length in which each state is present in a stable profile. It is empty
            where the zero state decides for a single state.
        model: the model.
    """

    length: sp.Expr | None
    grows_if: tuple[sp.Expr, ...] | None
    zero_decides: bool
    value: float | None
    kind: str
    lengths: Mapping[sp.Symbol, float]
    model: Model
    _linear: "_Linear"
    _kinds: Mapping[sp.Symbol, str]
    _longest: float

    def _blocks(self) -> list[Block]:
        model, linear = self.model, self._linear
        write, name = model._notation, model._namer().one("L_c", "l_c")
        hostile = [Paragraph(["The habitat is taken to have hostile ends."])] * (
            not space_of(model, "patch").extent
        )
        blocks: list[Block] = [*hostile]
        if linear.needs == NEVER:
            blocks.append(Paragraph(["A small population dies out in a habitat of any length."]))
        elif self.length == 0:
            blocks += if_blocks(write, ["Whatever the length, a small population grows"], linear.needs)
        elif self.length is not None or linear.value not in (None, math.inf):
            shown = [
                with_number(write, name, self.length, None if linear.value == math.inf else linear.value)
            ]
            blocks += sentence(
                ["A small population grows in a habitat longer than"], shown, "," if linear.needs else "."
            )
            blocks += (
                if_blocks(write, ["and in no other,"], linear.needs, "provided that") if linear.needs else []
            )
            if self.grows_if is not None and self.grows_if not in ((), NEVER):
                blocks += if_blocks(write, ["In the model's habitat it grows"], self.grows_if)
                blocks += values_blocks(model, self.grows_if)
        elif linear.value is not None:
            blocks.append(Paragraph(["At the model's values a small population dies out in any habitat."]))
        if self.zero_decides:
            words = "No rate exceeds its linear part, so where a small population dies out, every one does."
            blocks.append(Paragraph([words]))
        elif self.value is None:
            blocks.append(
                Paragraph(["A large one may persist in a shorter habitat. With values, that is sought."])
            )
        return run_on(blocks) + self._continuation_blocks(name)

    def _continuation_blocks(self, name: sp.Symbol) -> list[Block]:
        write, longest = self.model._notation, rounded(self._longest, 3)
        if not self.lengths:
            return []
        if self.value == math.inf:
            return [
                Paragraph(["No stable population was found in any habitat up to the length ", longest, "."])
            ]
        if len(self.lengths) == 1:
            words = {
                "fold": "By continuation, the stable profiles end in a fold, so a large population persists beyond",
                "zero state": "By continuation, the stable profiles reach down to the same length,",
            }
            if self.value == 0:
                return [Paragraph(["By continuation, a population persists in the shortest habitats too."])]
            opening = words.get(
                self.kind,
                "No threshold was found. The critical length is below that at which the profiles were lost,",
            )
            return sentence([opening], [with_number(write, name, None, self.value)])
        rows: Any = [
            [[write(u)], [rounded(v, 7)] if v < math.inf else ["none up to ", longest], [self._kinds[u]]]
            for u, v in self.lengths.items()
        ]
        opening = "By continuation, each state is present in a stable profile from these lengths on:"
        return [Paragraph([opening]), Table([["State"], ["Least length"], ["Set by"]], rows)]


class _Linear:
    """The equations near zero, block by block. A mode cos(k x + θ) fits a length of (θ₁ + θ₂)/k."""

    def __init__(self, model: Model, space: Space, prover: Prover) -> None:
        self.model, self.space, self.prover = model, space, prover
        zero, states = dict.fromkeys(model.states, sp.S.Zero), model.states
        slopes = jacobian_of(list(model.rates.values()), states)
        self.matrix = sp.Matrix(
            [[shortest(substitute(e, zero, lambda k: True)) for e in row] for row in slopes]
        )
        self.is_defined = not any(map(is_undefined, self.matrix))
        self.blocks = diagonal_blocks([[e != 0 for e in row] for row in self.matrix.tolist()])
        parts = [self._block(block) for block in self.blocks] if self.is_defined else [None]
        growing = [part for part in parts if part is None or part[1] != NEVER]
        self.length, self.needs = None, NEVER if not growing else ()
        if growing and None not in growing and len({part[1] for part in growing if part}) == 1:
            self.length, self.needs = sp.Min(*(part[0] for part in growing if part)), growing[0][1]  # type: ignore[index]
        self.value = self._number() if self.is_defined and not missing_values(model, self._used()) else None

    def _used(self) -> list[sp.Expr]:
        ends = [part for pair in self.space.ends.values() for end in pair for part in end]
        return [*self.matrix, *self.space._coefficients(), *ends]

    def _losses(self, block: Sequence[int]) -> list[sp.Expr] | None:
        """At each end, the outward slope over the value, negated; None unless the block's states agree on them."""
        moving = [u for u in (self.model.states[i] for i in block) if self.space.diffusion[u] != 0]
        found = {
            tuple(
                sp.oo if end.slope == 0 else shortest(outward * end.value / end.slope)
                for end, outward in zip(self.space.ends[u], (-1, 1), strict=True)
            )
            for u in moving
        }
        return list(found.pop()) if len(found) == 1 else None if found else [sp.S.Zero] * 2

    def is_cooperative(self, block: Sequence[int]) -> bool:
        return all(self.prover.is_nonnegative(self.matrix[i, j]) for i in block for j in block if i != j)

    def _block(self, block: Sequence[int]) -> tuple[sp.Expr, tuple[sp.Expr, ...]] | None:
        losses, local = self._losses(block), self.matrix.extract(block, block)
        d = [self.space.diffusion[self.model.states[i]] for i in block]
        if losses is None or len(block) > 2 or not self.is_cooperative(block):
            return None
        if not all(h == sp.oo or self.prover.is_nonnegative(h) for h in losses):
            return None
        if len(block) == 1:
            needs, square = [local[0]], local[0] / d[0] if d[0] != 0 else None
        elif 0 in d:
            i = d.index(0)
            if self.prover.signs([local[i, i]])[0] != -1:
                return None
            needs, square = [-local.det()], local.det() / (local[i, i] * d[1 - i])
        else:
            own = [local[i, i] / d[i] for i in (0, 1)]
            coupling = 4 * local[0, 1] * local[1, 0] / (d[0] * d[1])
            square = (own[0] + own[1] + sp.sqrt(shortest(own[0] - own[1]) ** 2 + coupling)) / 2
            needs = [-local.det() if -1 in self.prover.signs([local[0, 0], local[1, 1]]) else square]
        if (needs := open_conditions(self.prover, needs)) == NEVER or square is None:  # type: ignore[assignment]
            return sp.S.Zero, tuple(needs)
        inverse = 1 / sp.sqrt(square) if square.is_Add else root(1 / square, self.prover)
        return inverse * sp.Add(*(sp.pi / 2 if h == sp.oo else sp.atan(h * inverse) for h in losses)), tuple(
            needs
        )

    def _number(self) -> float | None:
        lengths = []
        for block in self.blocks:
            if (losses := self._losses(block)) is None or not self.is_cooperative(block):
                return None
            local = np.array(self.matrix.extract(block, block).xreplace(dict(self.model.values)), float)
            d = np.diag([number_at(self.model, self.space.diffusion[self.model.states[i]]) for i in block])
            k = _neutral_wavenumber(local, d)
            angles = sum(math.atan2(float(h.xreplace(dict(self.model.values))), k) for h in losses)
            lengths.append(max(angles, 0) / k if k else math.inf)
        return min(lengths)

    def decides(self) -> bool:
        """Whether the blocks can be taken in an order in which each is bounded by its linear part."""
        states, left, gone = self.model.states, list(self.blocks), dict[sp.Symbol, sp.Expr]()
        prover = Prover({**self.prover.ranges, **dict.fromkeys(states, "positive")}, self.prover.facts)

        def is_bounded(block: Sequence[int]) -> bool:
            return self.is_cooperative(block) and all(
                prover.is_nonnegative(
                    sp.Add(*(self.matrix[i, j] * states[j] for j in block))
                    - substitute(self.model.rates[states[i]], gone, lambda k: True)
                )
                for i in block
            )

        while self.is_defined and (block := next(filter(is_bounded, left), None)):
            left.remove(block)
            gone |= {states[i]: sp.S.Zero for i in block}
        return not left


def _neutral_wavenumber(local: Any, d: Any) -> float:
    """In a cooperative block the growth rate falls as the wavenumber rises."""

    def growth(k: float) -> float:
        return float(np.linalg.eigvals(local - k * k * d).real.max())

    if growth(0) <= 0 or not d.any():
        return 0.0 if growth(0) <= 0 else math.inf
    high = 1e6 * math.sqrt(np.abs(local).max() / d[d > 0].min())
    return (
        math.inf if growth(high) > 0 else float(brentq(growth, 0, high, xtol=1e-300, rtol=1e-14, maxiter=500))
    )


def critical_patch(model: Model) -> CriticalPatch:
    """The critical patch size: in closed form from the zero state, and by continuation where a fold decides it.

    Args:
        model: a spatial model with the same coefficients everywhere, in which zero is a steady state.
            Without a habitat, its ends are taken as hostile.
    """
    require_autonomous(model, "critical patch", spatial=True)
    space, prover = space_of(model, "critical patch"), prover_of(model)
    if cause := _obstacle(model, space):
        raise InputError(cause)
    if space.extent is None:
        ends = {
            u: pair if space.diffusion[u] == 0 else (_HOSTILE, _HOSTILE) for u, pair in space.ends.items()
        }
        space = Space(space.variable, None, space.diffusion, space.factors, ends)
    linear = _Linear(model, space, prover)
    decides, value, longest = linear.decides(), linear.value, 0.0
    lengths, kinds = dict[sp.Symbol, float](), dict[sp.Symbol, str]()
    kind = "zero state" if value not in (None, math.inf) else "none"
    if not decides or value is None or len(linear.blocks) > 1:
        unbounded = model._changed(
            space=Space(space.variable, None, space.diffusion, space.factors, space.ends)
        )
        if missing_values(model, dynamics(unbounded)):
            value, kind = (value, kind) if decides else (None, "none")
        else:
            lengths, kinds, longest = _by_continuation(unbounded, value)
            first = min(lengths, key=lengths.__getitem__)
            value, kind = (value, kind) if decides and value is not None else (lengths[first], kinds[first])
    grows_if = NEVER if linear.needs == NEVER else _grows_if(space, linear, prover)
    return CriticalPatch(
        linear.length, grows_if, decides, value, kind, ByName(lengths), model, linear, kinds, longest
    )


def has_critical_patch(model: Model) -> bool:
    """Whether the question has a meaning, and some end lets the population out."""
    space = space_of(model, "critical patch")
    is_open = not space.extent or any(end.value != 0 for pair in space.ends.values() for end in pair)
    return is_open and not _obstacle(model, space)


def _obstacle(model: Model, space: Space) -> str:
    zero = dict.fromkeys(model.states, sp.S.Zero)
    if not is_uniform(model):
        return (
            "The coefficients vary in space, so there is no one patch to stretch. Use bifurcations instead."
        )
    if any(substitute(rate, zero, lambda k: True) not in (0, sp.nan) for rate in model.rates.values()) or any(
        end.total != 0 for pair in space.ends.values() for end in pair
    ):
        return "A rate or an end feeds the habitat even when it is empty, so there is no critical patch."
    return ""


def _grows_if(space: Space, linear: _Linear, prover: Prover) -> tuple[sp.Expr, ...] | None:
    if linear.length is None or space.extent is None:
        return None
    span = space.extent[1] - space.extent[0]
    if linear.length.has(sp.atan, sp.Min):
        return (*linear.needs, span - linear.length)
    # Multiplied through by the growth rate, this one condition implies that that is positive.
    below, above = sp.fraction(shortest(linear.length**2))
    whole = [span**2 * above - below]
    if linear.length != 0 and prover.signs([below])[0] == 1:
        return open_conditions(prover, whole)
    return open_conditions(prover, [*linear.needs, span**2 - linear.length**2])


def _by_continuation(
    model: Model, linear: float | None
) -> tuple[dict[sp.Symbol, float], dict[sp.Symbol, str], float]:
    """Downwards from a habitat that is many boundary layers long."""
    length, space = model._namer().one("L_0"), space_of(model, "critical patch")
    stretched = model._changed(
        space=Space(space.variable, (sp.S.Zero, length), space.diffusion, space.factors, space.ends),
        parameters=(*model.parameters, length),
        initial=MappingProxyType({}),
    )
    medium = Medium(stretched, free={length: 1.0})
    search = Search(medium)
    reach = search.reach if search.reach < math.inf else 1.0
    longest = max(40 * reach, 4 * linear if linear and linear < math.inf else 0)
    for _ in range(2):
        lengths, kinds = _least_lengths(
            Tracer(medium, [length], (longest / 400, longest), [0.9 * longest], True)
        )
        if min(lengths.values()) < math.inf:
            break
        longest *= 3
    else:
        longest /= 3
    return lengths, kinds, longest


def _least_lengths(tracer: Tracer) -> tuple[dict[sp.Symbol, float], dict[sp.Symbol, str]]:
    family, lengths, kinds = tracer.family, {}, {}
    states = family.medium.model.states
    # A crossing is a point of its path, at which nothing grows and the state may be just absent.
    stable = [
        (min(a[-1], b[-1]), np.maximum(family.peaks(a), family.peaks(b)))
        for path in tracer.paths
        for a, b, *growth in zip(path.points, path.points[1:], path.growth, path.growth[1:], strict=False)
        if max(growth) <= 0 and min(growth) < 0
    ]
    for i, u in enumerate(states):
        least = min((value for value, peaks in stable if peaks[i] > 1e-3 * family.sizes[i]), default=math.inf)
        near = min(tracer.crossings, key=lambda c: abs(c.point[-1] - least), default=None)
        lengths[u], kinds[u] = least, "none" if least == math.inf else "end of the search"
        if least < 1.01 * family.ends[0]:
            lengths[u], kinds[u] = 0.0, "none"
        elif near and abs(near.point[-1] - least) < 0.03 * least < math.inf:
            from_zero = "invasion" if (near.peaks > 1e-3 * family.sizes).any() else "zero state"
            lengths[u], kinds[u] = near.value, from_zero if near.kind == "branch" else near.kind
    return lengths, kinds

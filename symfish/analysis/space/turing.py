"""The dispersion relation at a uniform state, and the conditions under which diffusion destabilises it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from scipy.optimize import brentq, minimize_scalar

from symfish.algebra.matrices import characteristic_coefficients
from symfish.algebra.writing import length
from symfish.analysis.equilibria import equilibria
from symfish.analysis.equilibrium import needed, where, written_out
from symfish.analysis.numeric_equilibria import numeric_equilibria
from symfish.analysis.numeric_point import NumericEquilibrium
from symfish.analysis.point_conditions import open_at, prover_at
from symfish.analysis.premises import (
    NEVER,
    if_blocks,
    number_at,
    root,
    shortest,
)
from symfish.analysis.stability import stability
from symfish.analysis.stability_result import Stability, matrix_blocks
from symfish.errors import InputError
from symfish.model.assumptions import missing_values
from symfish.model.model import Model, require_model
from symfish.model.reductions import local_model
from symfish.model.space import NO_FLUX, Space, uniform_space
from symfish.notation.boxes import LESS, row
from symfish.notation.document import Block, Paragraph, Phrase, listed, run_on, sentence
from symfish.notation.numbers import rounded
from symfish.notation.typeset import Typeset

Alternatives = tuple[tuple[sp.Expr, ...], ...]
_MAX_STATES, _MAX_ENTRY = 4, 3


class Dispersion:
    """The growth rate of cos(k x), as numbers."""

    def __init__(self, jacobian: Any, diffusion: Any) -> None:
        self.jacobian, self.diffusion = jacobian, np.diag(diffusion)
        rates, moving = np.abs(np.linalg.eigvals(jacobian)), diffusion[diffusion > 0]
        self.pace = float(max(rates.max(), np.abs(jacobian.diagonal()).max())) or 1.0
        slowest = rates[rates > 0].min(initial=self.pace)
        ends = 1e-3 * np.sqrt(slowest / moving.max()), 1e3 * np.sqrt(self.pace / moving.min())
        k = np.append(0, np.geomspace(*ends, 1500))
        heights = self(k)
        tops = np.flatnonzero((heights[1:-1] > heights[:-2]) & (heights[1:-1] >= heights[2:]))
        # Near the threshold a band is narrower than any grid, but it holds a maximum.
        peaks = [
            minimize_scalar(lambda k: -self(k), bounds=k[[i, i + 2]], options={"xatol": 1e-10 * k[i + 1]}).x
            for i in sorted(tops, key=lambda i: -heights[i + 1])[:6]
        ]
        self.k = k = np.union1d(k, peaks)
        heights = self(k)
        grows = heights > 1e-12 * self.pace
        edges = [
            float(brentq(lambda k: self(k) - 1e-12 * self.pace, k[i], k[i + 1], xtol=1e-14 * k[i + 1]))
            for i in np.flatnonzero(np.diff(grows))
        ]
        edges = [0.0] * int(grows[0]) + edges + [np.inf] * int(grows[-1])
        self.bands = tuple(zip(edges[::2], edges[1::2], strict=True))
        is_endless = heights[-1] >= heights.max() - 1e-7 * self.pace
        self.fastest = np.inf if is_endless else float(k[heights.argmax()])

    def __call__(self, k: Any) -> Any:
        squares = np.square(k)[..., None, None]
        return np.linalg.eigvals(self.jacobian - squares * self.diffusion).real.max(axis=-1)


@dataclass(frozen=True, eq=False, repr=False)
class Turing(Typeset):
    """How a uniform state answers to a ripple cos(k x) exp(λ t).

    Attributes:
        local: its stability without diffusion, which holds the point.
        wavenumber: the symbol k.
        dispersion: det(λ I - J + k² D); None for more than four states.
        unstable_if: where the point is stable without diffusion, some ripple grows exactly if all the expressions
            in one of these lists are positive. () is never, and None is for more than three states.
        critical_wavenumber: for two states that both move, the k that first grows; otherwise None.
        bands: at the model's values, the intervals of k that grow; None if a value is missing.
        fastest: the k that grows fastest there, or None if none grows.
        modes: with no flux at the ends, each n for which cos(n π x/L) grows, up to 1000; otherwise None.
        model: the model.
    """

    local: Stability
    wavenumber: sp.Symbol
    dispersion: sp.Expr | None
    unstable_if: Alternatives | None
    critical_wavenumber: sp.Expr | None
    bands: tuple[tuple[float, float], ...] | None
    fastest: float | None
    modes: tuple[int, ...] | None
    model: Model
    _printed: "_Formulas | None"
    _numbers: Dispersion | None

    def growth(self, k: Any) -> Any:
        """The greatest real part of λ at these wavenumbers, at the model's values."""
        if self._numbers is None:
            raise InputError("A growth rate needs a value for each parameter, at which the point exists.")
        return self._numbers(np.asarray(k, float))

    def _blocks(self) -> list[Block]:
        return run_on([*self.local.point._blocks(), *self._argument()])

    def _argument(self) -> list[Block]:
        blocks: list[Block] = self._formula_blocks(self._printed) if self._printed else []
        return run_on(blocks) + run_on(self._number_blocks())

    def _formula_blocks(self, shown: "_Formulas") -> list[Block]:
        write, local = self.local.point._write, self.local
        blocks = matrix_blocks(write, "The Jacobian of the reaction terms is", shown.jacobian, ".")
        used = [*shown.jacobian, *(local._conditions or ())]
        names = {**needed(local._abbreviations, used), **shown.names}
        blocks += sentence(
            [
                "A ripple of wavenumber ",
                write(self.wavenumber),
                " grows at a rate ",
                write(local.variable),
                " that solves",
            ],
            [write.equation(write.polynomial(shown.coefficients, local.variable), 0)],
            "," if names else ".",
        )
        blocks += where(write, names)
        if local._conditions is not None:
            blocks += if_blocks(write, ["Without diffusion the point is stable"], local._conditions)
        if shown.unstable_if is None or local._conditions == NEVER:
            return blocks
        if not shown.unstable_if:
            return [*blocks, Paragraph(["Diffusion never makes it unstable."])]
        for k, conditions in enumerate(shown.unstable_if):
            opening = "or" if k else "Then diffusion makes it unstable"
            word = "if" if k else "if and only if" + " either" * (len(shown.unstable_if) > 1)
            blocks += if_blocks(
                write, [opening], conditions, word, "." if k + 1 == len(shown.unstable_if) else ";"
            )
        if shown.critical is not None:
            blocks += sentence(
                ["The first ripple to grow has"], [write.equation(self.wavenumber, shown.critical)]
            )
        return blocks

    def _number_blocks(self) -> list[Block]:
        k = self.model._notation(self.wavenumber)
        if self.bands is None:
            return []
        if not self.bands:
            return [Paragraph(["At the model's values no ripple grows."])]
        ranges = [row(rounded(low), LESS, k, LESS, rounded(high)) for low, high in self.bands]
        opening = "At the model's values the ripples that grow have"
        if self.bands[0][0] == 0:
            opening = "At the model's values it is unstable without diffusion too. The ripples that grow have"
        blocks = sentence([opening], ranges)
        if self.fastest == np.inf:
            blocks.append(
                Paragraph(["The shorter they are, the faster they grow, so no pattern has a size."])
            )
        elif self.fastest:
            words: Phrase = [
                "The fastest has the wavelength ",
                rounded(2 * np.pi / self.fastest, 5),
                " and the rate ",
            ]
            blocks.append(Paragraph([*words, rounded(float(self.growth(self.fastest)), 5), "."]))
        if self.modes is not None:
            modes = [str(n) for n in self.modes]
            which = (
                listed(modes) if len(modes) < 7 else [f"{len(modes)} numbers from {modes[0]} to {modes[-1]}"]
            )
            fit = ["Those that fit the habitat have ", *which, " half waves."]
            blocks.append(Paragraph(fit if modes else ["None of them fits the habitat."]))
        return blocks


class _Formulas:
    """In the starred states, with names for long entries."""

    def __init__(self, model: Model, space: Space, local: Stability, k: sp.Symbol) -> None:
        self.jacobian, size = local._matrix(), len(model.states)
        namer = model._namer()
        namer.reserve(local._abbreviations)
        self.names: dict[sp.Symbol, sp.Expr] = {}
        entries, square = sp.Matrix(self.jacobian), sp.Dummy()
        for i, j in np.ndindex(size, size):
            if length(entries[i, j]) > _MAX_ENTRY:
                entries[i, j] = namer.one(f"J{i + 1}{j + 1}", f"A{i + 1}{j + 1}")
                self.names[entries[i, j]] = self.jacobian[i, j]
        self.jacobian = sp.ImmutableMatrix(entries)
        d = [space.diffusion[u] for u in model.states]
        exact = characteristic_coefficients((entries - square * sp.diag(*d)).tolist(), sp.S.One)
        by_power = [_by_power(c, square) for c in exact]
        self.coefficients = [sp.Add(*(c * k ** (2 * n) for n, c in enumerate(part))) for part in by_power]
        self.local = local
        self.unstable_if: Alternatives | None = None
        self.critical = None
        if size <= 3:
            tests = (
                [by_power[-1]]
                if size < 3
                else [by_power[3], _by_power(exact[1] * exact[2] - exact[3], square)]
            )
            prover = prover_at(model, local.point).given(*(local.conditions or ()))
            options = [open_at(local, prover, option, self.names) for test in tests for option in _dips(test)]
            self.unstable_if = tuple(dict.fromkeys(option for option in options if option != NEVER))
            self.unstable_if = ((),) if () in self.unstable_if else self.unstable_if
            if size == 2 and len(by_power[2]) == 3 and self.unstable_if:
                self.critical = root(-by_power[2][1] / (2 * by_power[2][2]), prover)

    def in_full(self, expr: sp.Expr) -> sp.Expr:
        return self.local._in_full(written_out(expr, self.names))


def _by_power(expr: sp.Expr, square: sp.Symbol) -> list[sp.Expr]:
    """The coefficients, lowest first. The entries are short, so this is cheap."""
    atoms = {node: sp.Dummy() for node in expr.atoms(sp.Function, sp.Pow) if not node.has(square)}
    parts = sp.Poly(expr.xreplace(atoms), square).all_coeffs()[::-1]
    return [shortest(part.xreplace({dummy: node for node, dummy in atoms.items()})) for part in parts]


def _dips(c: Sequence[sp.Expr]) -> list[list[sp.Expr]]:
    """When a polynomial that is positive at 0, with a cubic term that is not negative, is negative further right.

    A cubic then has three real roots, and they are not all negative.
    """
    if len(c) == 4:
        discriminant = (
            (c[2] * c[1]) ** 2
            + 18 * sp.Mul(*c)
            - 4 * c[3] * c[1] ** 3
            - 4 * c[2] ** 3 * c[0]
            - 27 * (c[3] * c[0]) ** 2
        )
        return [[-c[2], discriminant], [-c[1], discriminant]]
    if len(c) == 3:
        return [[-c[2]], [-c[1], c[1] ** 2 - 4 * c[2] * c[0]]]
    return [[-c[1]]] if c[1:] else []


def turing(model: Model, point: Mapping[Any, Any] | None = None) -> Turing:
    """The dispersion relation at a uniform state, and the conditions for a Turing instability.

    For two and three states the conditions are necessary and sufficient, and take in waves as well as patterns.

    Args:
        model: a spatial model with the same coefficients everywhere.
        point: an equilibrium of `local_model(model)`, as for `stability`. The default is one that is stable
            without diffusion, with the most states present.
    """
    require_model(model, spatial=True)
    space, local = uniform_space(model, "dispersion relation"), local_model(model)
    numbers = [] if missing_values(local, local.rates.values()) else list(numeric_equilibria(local))
    numbers.sort(key=lambda p: (not p.feasible, p.verdict != "stable"))
    found = stability(local, point) if point is not None else _likeliest(local, numbers)
    k, printed = model._namer().one("k", "q", "kappa"), None
    is_numeric = isinstance(found.point, NumericEquilibrium)
    if len(model.states) <= _MAX_STATES and not is_numeric and found._linear is not None:
        printed = _Formulas(model, space, found, k)
    at: Any = (
        found.point if is_numeric else next((p for p in numbers if is_instance(local, p, found.point)), None)
    )
    d = [number_at(model, space.diffusion[u]) for u in model.states]
    has_numbers = at is not None and at.jacobian is not None and None not in d and any(d)
    rates = Dispersion(np.array(at.jacobian, float), np.array(d)) if at and has_numbers else None
    whole, options, critical = None, None, None
    if printed:
        powers = enumerate(reversed(printed.coefficients))
        whole = sp.Add(*(printed.in_full(c) * found.variable**n for n, c in powers))
        options = printed.unstable_if and tuple(tuple(map(printed.in_full, o)) for o in printed.unstable_if)
        critical = None if printed.critical is None else printed.in_full(printed.critical)
    bands, fastest = (rates.bands, rates.fastest if rates.bands else None) if rates else (None, None)
    return Turing(
        found, k, whole, options, critical, bands, fastest, _modes(model, space, rates), model, printed, rates
    )


def is_instance(model: Model, numeric: NumericEquilibrium, point: Any) -> bool:
    """Whether a point at the model's values is, or is one of, a symbolic one."""
    if any((numeric[u] == 0) != (point.get(u) == 0) for u in model.states):
        return False
    pairs = [(number_at(model, formula, numeric), float(numeric[u])) for u, formula in point.items()]
    return all(a is not None and abs(a - b) <= 1e-9 * abs(b) for a, b in pairs)


def _likeliest(local: Model, numbers: Sequence[NumericEquilibrium]) -> Stability:
    points = [point for point in equilibria(local) if point.exists_if != NEVER and not point.free]
    if not points:
        raise InputError(
            "The reaction terms have no isolated feasible equilibrium, so there is no uniform state."
        )
    stable = [p for p in numbers if p.feasible and p.verdict == "stable"]

    def merit(found: Stability) -> tuple[int, bool, bool]:
        point: Any = found.point
        is_stable_here = any(is_instance(local, p, point) for p in stable)
        return len(point._derivation.present), found.verdict != "unstable", is_stable_here

    most = max(len(point._derivation.present) for point in points)
    return max((stability(local, p) for p in points if len(p._derivation.present) == most), key=merit)


def _modes(model: Model, space: Space, rates: Dispersion | None) -> tuple[int, ...] | None:
    span = space.extent and number_at(model, space.extent[1] - space.extent[0])
    if not span or rates is None or any(pair != (NO_FLUX, NO_FLUX) for pair in space.ends.values()):
        return None
    return tuple(np.flatnonzero(rates(np.arange(1001) * np.pi / span) > 1e-12 * rates.pace).tolist())

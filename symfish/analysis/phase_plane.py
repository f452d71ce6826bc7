"""Saddles, centres, nodes and foci of a planar system."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from symfish.algebra.calculus import corners, derivative
from symfish.algebra.substitution import is_undefined, substitute
from symfish.analysis.equilibria import equilibria
from symfish.analysis.equilibrium import Equilibrium, needed, where
from symfish.analysis.first_integrals import first_integrals
from symfish.analysis.frame import require_autonomous
from symfish.analysis.point_conditions import open_at, prover_at
from symfish.analysis.premises import NEVER, prover_of, shortest
from symfish.analysis.stability import stability
from symfish.analysis.stability_result import Stability, matrix_blocks
from symfish.errors import InputError
from symfish.model.delays import require_undelayed
from symfish.model.describe import equations
from symfish.model.model import Model
from symfish.model.reductions import steady_model
from symfish.notation.document import Block, Paragraph, run_on, sentence
from symfish.notation.typeset import Typeset


@dataclass(frozen=True, eq=False, repr=False)
class PlanePoint(Typeset):
    """An equilibrium of a planar system, and what it is.

    Attributes:
        point: the equilibrium.
        jacobian: the Jacobian there.
        kinds: each kind that it may be, with expressions that are all positive exactly when it is. The kinds are
            "saddle", "centre", "node", "focus", and "centre or focus" where no first integral decides.
        kind: the one kind, if it is that wherever it exists; otherwise "conditional", or "degenerate".
    """

    point: Equilibrium
    jacobian: sp.ImmutableMatrix
    kinds: Mapping[str, tuple[sp.Expr, ...]]
    kind: str
    _linear: Stability
    _printed: Mapping[str, tuple[sp.Expr, ...]]

    def _blocks(self) -> list[Block]:
        write, matrix = self.point._write, self._linear._matrix()
        known = needed(self._linear._inherited, self.point._derivation.printed())
        names = {k: v for k, v in needed(self._linear._abbreviations, list(matrix)).items() if k not in known}
        blocks = [
            *self.point._blocks(),
            *matrix_blocks(write, "The Jacobian there is", matrix, "," if names else "."),
        ]
        blocks += where(write, names)
        for kind, conditions in self._printed.items():
            opening = f"It is a {kind}" + " if and only if" * bool(conditions)
            blocks += sentence([opening], list(map(write.positive, conditions)))
        if "centre" in self.kinds:
            words = "The eigenvalues of a centre are imaginary, and the first integral rules out a focus."
            blocks.append(Paragraph([words]))
        if not self.kinds:
            blocks.append(Paragraph(["It is degenerate: linearisation does not name it."]))
        return run_on(blocks)


@dataclass(frozen=True, eq=False, repr=False)
class PhasePlane(Typeset):
    """A planar system's equilibria by kind. `plot` draws the level curves of its first integral.

    Attributes:
        model: the planar system.
        integral: a first integral, or None if none was found in closed form.
        points: a `PlanePoint` for each isolated equilibrium that can be feasible.
    """

    model: Model
    integral: sp.Expr | None
    points: tuple[PlanePoint, ...]

    def _blocks(self) -> list[Block]:
        write, name = self.model._notation, self.model._namer().one("H", "V", "W")
        blocks: list[Block] = [equations(self.model)]
        if self.integral is not None:
            blocks += sentence(["Its orbits are the level curves of"], [write.equation(name, self.integral)])
        elif _is_hamiltonian(self.model):
            blocks.append(
                Paragraph(["It has no divergence, so it has a first integral, if not in closed form."])
            )
        return blocks + [block for point in self.points for block in point._blocks()]


def _is_hamiltonian(model: Model) -> bool:
    return prover_of(model).is_zero(sp.Add(*(derivative(rate, u) for u, rate in model.rates.items())))


def phase_plane(model: Model) -> PhasePlane:
    """Names each equilibrium by its trace and determinant. A centre is proved by a first integral.

    Args:
        model: an autonomous model with two states; or a spatial one with one state, whose `steady_model` is taken.
    """
    require_autonomous(model, "phase plane", spatial=True)
    require_undelayed(model, "phase plane is drawn")
    plane = steady_model(model) if model.space else model
    if len(plane.states) != 2 or any(rate.has(plane.time) for rate in plane.rates.values()):
        raise InputError("A phase plane needs two states, or one that diffuses in a uniform habitat.")
    integral = next(iter(first_integrals(plane)), None)
    if model.space and integral is not None:  # as kinetic plus potential energy
        scale = model.space.diffusion[model.states[0]] / derivative(
            derivative(integral, plane.states[1]), plane.states[1]
        )
        integral = sp.Add(*(shortest(scale * term) for term in sp.Add.make_args(integral)))
    points = [point for point in equilibria(plane) if point.exists_if != NEVER and not point.free]
    return PhasePlane(plane, integral, tuple(_named(plane, point, integral) for point in points))


def _named(model: Model, point: Equilibrium, integral: sp.Expr | None) -> PlanePoint:
    found, kinds = stability(model, point), {}
    if found._linear is not None:
        prover, ((a, b), (c, d)) = prover_at(model, point), found._matrix().tolist()
        trace, determinant = a + d, a * d - b * c
        options = {"saddle": [-determinant]}
        if found.coefficients[1] == 0 or prover.is_zero(found._in_full(trace)):
            # Near a focus every orbit has the same limit, so a continuous integral would be constant.
            is_regular = integral is not None and not corners([integral])
            is_conserved = _is_hamiltonian(model) or (
                is_regular and not is_undefined(substitute(integral, point))
            )
            options["centre" if is_conserved else "centre or focus"] = [determinant]
        else:
            gap = (a - d) ** 2 + 4 * b * c if b * c != 0 else sp.S.One
            options |= {"node": [determinant, gap], "focus": [-gap]}
        kinds = {kind: left for kind, c in options.items() if (left := open_at(found, prover, c)) != NEVER}
    sure = [kind for kind, conditions in kinds.items() if not conditions]
    kinds = {sure[0]: ()} if sure else kinds
    full = {kind: tuple(map(found._in_full, conditions)) for kind, conditions in kinds.items()}
    kind = sure[0] if sure else "conditional" if kinds else "degenerate"
    return PlanePoint(point, found.jacobian, full, kind, found, kinds)

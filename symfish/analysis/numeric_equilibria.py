"""Every real equilibrium at a model's values, with its verdict."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp

from symfish.algebra.balls import as_float
from symfish.algebra.calculus import JUMPS, Piece, corners, jacobian_of, smooth_pieces
from symfish.algebra.effort import Allowance
from symfish.algebra.points import Point
from symfish.algebra.polynomials import Undefined, rational
from symfish.algebra.program import Program
from symfish.algebra.real_solutions import Bounds, Effort, Solutions, Solver
from symfish.algebra.spectrum import spectrum
from symfish.algebra.substitution import is_undefined, substitute
from symfish.analysis.delay.numbers import DelayJudge
from symfish.analysis.equilibria import equilibria
from symfish.analysis.equilibrium import Equilibrium
from symfish.analysis.first_integrals import conserved_totals
from symfish.analysis.frame import require_autonomous
from symfish.analysis.numeric_point import NumericEquilibrium, points_table
from symfish.errors import InputError
from symfish.model.assumptions import missing_values, require_values
from symfish.model.delays import without_delays
from symfish.model.model import Model, Name
from symfish.notation.boxes import AT_MOST, row
from symfish.notation.document import Block, Paragraph, counted, listed, run_on, sentence
from symfish.notation.numbers import rounded
from symfish.notation.tabular import data_frame
from symfish.notation.typeset import Listing

_MAX_ROWS, _MAX_VALUES = 40, 400
_PLACING, _JUDGING = 6, 12


@dataclass(frozen=True, repr=False)
class NumericEquilibria(Listing[NumericEquilibrium]):
    """A sequence of the isolated real equilibria, feasible ones first.

    Attributes:
        points: the same as the sequence.
        complete: whether it is proved that there is no other isolated real equilibrium.
        box: if that is proved only within bounds on some states, those bounds; otherwise None.
        notes: why the list may be incomplete even there.
        families: lines and surfaces of equilibria, whose points are not in the sequence.
        level: the conserved totals, each with its value at the model's start.
        on_level: the isolated equilibria on that level, judged within it.
    """

    points: tuple[NumericEquilibrium, ...]
    complete: bool
    box: Mapping[sp.Symbol, Bounds] | None
    notes: tuple[str, ...]
    families: tuple[Equilibrium, ...] = ()
    level: Mapping[sp.Expr, sp.Expr] = field(default_factory=dict)
    on_level: tuple[NumericEquilibrium, ...] = ()
    _model: Model | None = None
    _has_more_families: bool = False  # than the budget could describe
    _is_level_complete: bool = True

    def _items(self) -> Sequence[NumericEquilibrium]:
        return self.points

    def to_pandas(self) -> Any:
        """A pandas DataFrame with each point's state, feasible, verdict and certified. `attrs` has `complete`."""
        states = self._model.states if self._model else ()
        frame = data_frame(
            [
                *((state.name, [float(point[state]) for point in self]) for state in states),
                *(
                    (name, [getattr(point, name) for point in self])
                    for name in ("feasible", "verdict", "certified")
                ),
            ]
        )
        frame.attrs["complete"] = self.complete
        return frame

    def _count_blocks(self) -> list[Block]:
        feasible = sum(point.feasible for point in self.points)
        kind = "isolated real" if self.families or self._has_more_families or self.level else "real"
        found = (
            counted(len(self), f"{kind} equilibrium", f"{kind} equilibria")
            if self
            else f"no {kind} equilibrium"
        )
        share = f", {'all' if feasible == len(self) else feasible or 'none'} of them feasible"
        if len(self) <= 1:
            share = f", which is {'not ' * (not feasible)}feasible" if self else ""
        if self.complete:
            verb = "is" if len(self) <= 1 else "are"
            return [Paragraph([f"At the model's values there {verb} {found}{share}. This count is proved."])]
        blocks: list[Block] = [Paragraph([f"At the model's values the search found {found}{share}."])]
        if self.box and self._model and not self.notes:
            write = self._model._notation
            bounds = [
                row(rounded(low), AT_MOST, write(s), AT_MOST, rounded(high))
                for s, (low, high) in self.box.items()
            ]
            return blocks + sentence(["It is proved that there is no other with"], bounds)
        return [*blocks, Paragraph(["There may be others: ", *listed(self.notes[:3]), "."])]

    def _blocks(self) -> list[Block]:
        blocks = run_on(self._count_blocks())
        most = min(_MAX_ROWS, 2 + _MAX_VALUES // len(self._model.states)) if self._model else _MAX_ROWS
        for feasible, caption in ((True, ""), (False, "These have a negative state:")):
            points = [point for point in self.points if point.feasible == feasible]
            blocks += [Paragraph([caption])] if points and caption else []
            blocks += [points_table(points[:most])] if points else []
            blocks += (
                [Paragraph([f"The other {len(points) - most} are left out here."])] if points[most:] else []
            )
        if self._model and self._model.delays:
            blocks.append(
                Paragraph(["With delays, a verdict rests on roots that are found in floating point."])
            )
            for point in [point for point in self.points if point.feasible][:most]:
                blocks += point._delay_blocks(
                    ["The point ", point._write.vector(rounded(v, 5) for v in point.values())]
                )
        if self._model and any(
            s.has(*self._model.states) for r in self._model.rates.values() for s in r.atoms(*JUMPS)
        ):
            blocks.append(
                Paragraph(
                    [
                        "Where a rate jumps, a solution may also be held at the jump. Such points are not sought."
                    ]
                )
            )
        if self.families:
            blocks += [
                Paragraph(["These equilibria are not isolated:"]),
                *(b for f in self.families for b in f._blocks()),
            ]
        if self._has_more_families:
            blocks.append(
                Paragraph(["Some equilibria that may not be isolated are beyond the budget for formulas."])
            )
        if self.on_level and self._model:
            which = (
                "the equilibria are:" if self._is_level_complete else "these were found. There may be others."
            )
            totals = [self._model._notation.equation(*pair) for pair in self.level.items()]
            opening = sentence(["The start lies on the conserved level"], totals)
            blocks += [
                *run_on([*opening, Paragraph(["On it, and judged within it, ", which])]),
                points_table(self.on_level),
            ]
        return blocks


def numeric_equilibria(
    model: Model, *, digits: int = 17, box: Mapping[Name, tuple[float, float]] | None = None
) -> NumericEquilibria:
    """Every real equilibrium at the model's values, with no starting guess, and its stability.

    For rational rates the roots are isolated exactly, and Routh's count is made in exact or ball arithmetic.
    Other rates are searched with intervals, and the result says in which box the search is complete.
    With delays, the verdict comes from the rightmost roots, by collocation and Newton's method.

    Args:
        model: an autonomous model with a value for each parameter in its rates.
        digits: how many significant digits each state has, all of them correct.
        box: bounds on some states for the interval search. The default is as much of ±1e9 as its budget allows.
    """
    require_autonomous(model, "equilibria")
    if not isinstance(digits, int) or not 1 <= digits <= 100_000:
        raise InputError(f"digits must be a whole number from 1 to 100000, not {digits!r}.")
    bounds = {model.symbol(name): (float(low), float(high)) for name, (low, high) in (box or {}).items()}
    if not all(state in model.rates and low < high for state, (low, high) in bounds.items()):
        raise InputError("box must give states their lower and upper bounds, as in {x: (0, 100)}.")
    if model.delays:
        judge, plain = DelayJudge(model), numeric_equilibria(without_delays(model), digits=digits, box=box)
        # A total that is conserved without the delays need not be with them.
        return replace(plain, points=tuple(map(judge.point, plain)), level={}, on_level=(), _model=model)
    rates = valued_rates(model)
    points, found = _solve(model, rates, {}, digits, bounds)
    complete = not found.doubts and not found.box
    known = (tuple(points), complete, found.box or None, tuple(sorted(found.doubts)))
    if not found.families and not found.doubts:
        return NumericEquilibria(*known, _model=model)
    # Where a total is conserved, a search that is cut short finds nothing, so it is made again on the start's level.
    valued = Model(rates, latex={state: look for state, look in model.latex.items() if state in rates})
    symbolic = equilibria(valued) if found.families else ()
    families = tuple(point for point in symbolic if point.free)
    level, eliminated = _level(model, valued)
    kept = {x: substitute(rate, eliminated) for x, rate in rates.items() if x not in eliminated}
    on_level, there = _solve(model, kept, eliminated, digits, bounds) if level and kept else ([], Solutions())
    has_more = any(point._derivation.unfinished and not point.free for point in symbolic)
    is_whole = not (there.doubts or there.box or there.families)
    return NumericEquilibria(*known, families, level, tuple(on_level), model, has_more, is_whole)


def valued_rates(model: Model) -> dict[sp.Symbol, sp.Expr]:
    """The rates with the model's values put in, exactly."""
    require_values(model, model.rates.values())
    rates = {state: substitute(rate, model.values) for state, rate in model.rates.items()}
    for state, rate in rates.items():
        if is_undefined(rate):
            raise InputError(
                f"At these values the rate of {state} is undefined: it divides by zero or is not real."
            )
    return rates


def real_points(rates: Mapping[sp.Symbol, sp.Expr]) -> tuple[list[list[float]], Solutions]:
    """Only the places of the equilibria, as floats, with what the search has to say of them."""
    points, total = list[list[float]](), Solutions()
    for solver, _, point in _solutions(rates, {}, total):
        with suppress(Undefined):
            points.append(list(map(float, point.accurate(Program(list(rates), solver.symbols), 60))))
    return points, total


def _solutions(
    rates: Mapping[sp.Symbol, sp.Expr], box: Mapping[sp.Symbol, Bounds], total: Solutions
) -> Iterator[tuple[Solver, Piece, Point]]:
    """Piece by piece. `total` collects the families, the doubts and the box."""
    effort = Effort()
    for piece in smooth_pieces(list(rates.values())):
        if any(map(is_undefined, piece.exprs)):
            continue
        solver = Solver([*piece.exprs, *piece.zero], list(rates), box, effort)
        found = solver.solve()
        total.families += found.families
        total.doubts |= found.doubts
        total.box |= found.box
        for point in found.points:
            with suppress(Undefined):
                if all(point.sign(solver.lifted(guard)) > 0 for guard in piece.positive):
                    yield solver, piece, point


def _level(model: Model, valued: Model) -> tuple[dict[sp.Expr, sp.Expr], dict[sp.Symbol, sp.Expr]]:
    """The conserved totals at the start, and one state from each in terms of the others."""
    if len(model.initial) < len(model.states) or missing_values(model, model.initial.values()):
        return {}, {}
    start = {state: substitute(value, model.values) for state, value in model.initial.items()}
    totals = conserved_totals(valued)
    level = {total: total.xreplace(start) for total in totals.values()}
    return level, {
        state: state + (level[total] - total) / total.coeff(state) for state, total in totals.items()
    }


def _solve(
    model: Model,
    rates: Mapping[sp.Symbol, sp.Expr],
    others: Mapping[sp.Symbol, sp.Expr],
    digits: int,
    box: Mapping[sp.Symbol, Bounds],
) -> tuple[list[NumericEquilibrium], Solutions]:
    total, judges = Solutions(), dict[Solver, _Judge]()
    placing, judging, placed = Allowance(_PLACING), Allowance(_JUDGING), []
    for solver, piece, point in _solutions(rates, box, total):
        if solver not in judges:
            judges[solver] = _Judge(model, solver, piece, list(rates), others, digits)
        with suppress(Undefined):
            if bare := placing.attempt(judges[solver].placed, point):
                placed.append((bare, judges[solver], point))
            else:
                total.doubts.add("there are more points than the budget can list")
    placed.sort(key=lambda entry: _order(entry[0]))
    # The feasible points at which most states are present have the first claim on the budget.
    turns = sorted(range(len(placed)), key=lambda k: (not placed[k][0].feasible, -_order(placed[k][0])[1]))
    points = [bare for bare, _, _ in placed]
    for k in turns:
        bare, judge, point = placed[k]
        points[k] = judging.attempt(judge.judged, bare, point, share=0.6) or bare
    return points, total


def _order(p: NumericEquilibrium) -> tuple[bool, int, list[float], list[float]]:
    values = list(map(float, p.values()))
    return not p.feasible, sum(v != 0 for v in p.values()), list(map(abs, values)), values


class _Judge:
    """Turns the solutions of one smooth piece into results."""

    def __init__(
        self,
        model: Model,
        solver: Solver,
        piece: Piece,
        states: list[sp.Symbol],
        others: Mapping[sp.Symbol, sp.Expr],
        digits: int,
    ) -> None:
        self.model, self.size, self.digits, self.smooth = model, len(states), digits, not piece.zero
        self.corners = [solver.lifted(corner) for corner in corners(piece.exprs)]
        self.bits = int(3.33 * digits) + 12
        self.states = Program([others.get(state, state) for state in model.states], solver.symbols)
        entries = [solver.lifted(entry) for line in jacobian_of(piece.exprs, states) for entry in line]
        self.jacobian = Program(entries, solver.symbols)

    def _numbers(self, point: Point, program: Program) -> list[sp.Expr]:
        if point.is_rational and program.is_rational:
            return list(map(rational, point.exact(program)))
        return [
            sp.S.Zero if v.is_zero() else as_float(v, self.digits) for v in point.accurate(program, self.bits)
        ]

    def placed(self, point: Point) -> NumericEquilibrium:
        """With no verdict yet."""
        state = dict(zip(self.model.states, self._numbers(point, self.states), strict=True))
        feasible = not any(value.is_negative for value in state.values())
        return NumericEquilibrium(
            state, feasible, "undecided", (), False, self.model, lambda: None, self.digits
        )

    def judged(self, bare: NumericEquilibrium, point: Point) -> NumericEquilibrium:
        try:
            if not self.smooth or any(point.sign(corner) == 0 for corner in self.corners):
                return bare
            found = spectrum(point, self.jacobian, self.size, 64)
        except Undefined:
            return bare
        return replace(
            bare,
            verdict="unstable" if found.right else "marginal" if found.on_axis else "stable",
            eigenvalues=tuple(
                sorted(map(complex, found.eigenvalues), key=lambda z: (-z.real, -abs(z.imag), -z.imag))
            ),
            certified=found.certified,
            _matrix=lambda: sp.ImmutableMatrix(self.size, self.size, self._numbers(point, self.jacobian)),
        )

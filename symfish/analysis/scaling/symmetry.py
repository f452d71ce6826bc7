"""The changes of units that leave a model as it is, and the parameters that they can set to 1."""

from collections.abc import Iterable, Sequence

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from symfish.algebra.delayed import Delayed
from symfish.model.model import Model

Rows = dict[sp.Symbol, dict[sp.Symbol, sp.Expr]]


class Units:
    """A dimension is a linear form, in which a symbol's own stands for the power of a unit in it. Zero has any.

    `laws` are the forms that must vanish for every sum to be of like terms.
    """

    def __init__(self, symbols: Sequence[sp.Symbol], time: sp.Symbol) -> None:
        self.own, self.time = {symbol: sp.Dummy() for symbol in symbols}, time
        self.laws: set[sp.Expr] = set()
        self._known: dict[sp.Basic, sp.Expr | None] = {}

    def alike(self, dimensions: Iterable[sp.Expr | None]) -> sp.Expr | None:
        first, *others = [d for d in dimensions if d is not None] or [None]
        self.laws.update(sp.expand(other - first) for other in others)
        return first

    def of(self, expr: sp.Basic, less: sp.Expr | int = 0) -> sp.Expr | None:
        if expr not in self._known:
            self._known[expr] = self._dimension(expr)
        known = self._known[expr]
        return None if known is None else known - less

    def _dimension(self, expr: sp.Basic) -> sp.Expr | None:
        if expr.is_Atom:
            return None if expr == 0 else self.own.get(expr, sp.S.Zero)
        if isinstance(expr, sp.Piecewise):
            for _, condition in expr.args:
                self.of(condition)
            return self.alike(self.of(value) for value, _ in expr.args)
        parts = [self.of(argument) for argument in expr.args]
        if expr.is_Mul:
            return sp.Add(*(part or 0 for part in parts))
        if expr.is_Add or isinstance(expr, sp.Abs | sp.Min | sp.Max):
            return self.alike(parts)
        if isinstance(expr, Delayed):
            self.alike([parts[1], self.own[self.time]])
            return parts[0]
        if expr.is_Pow and not expr.exp.has(self.time):
            self.alike([parts[1], sp.S.Zero])
            return (parts[0] or sp.S.Zero) * expr.exp
        if expr.is_Relational:
            self.alike(parts)
        elif not isinstance(expr, sp.Heaviside | sp.sign):
            self.alike([sp.S.Zero, *parts])
        return sp.S.Zero


def variables_of(model: Model) -> list[sp.Symbol]:
    return [model.time, *([model.space.variable] if model.space else []), *model.states]


def units_of(model: Model, fixed: Iterable[sp.Symbol]) -> Units:
    """The variables that are `fixed` have no dimension."""
    space = model.space
    units = Units([*variables_of(model), *model.parameters], model.time)
    own = units.own
    units.laws.update(own[variable] for variable in fixed)
    for u, rate in model.rates.items():
        units.alike([units.of(rate), own[u] - own[model.time]])
        # A power of a unit cannot vary along a solution.
        for node in rate.atoms(sp.Pow):
            if node.exp.free_symbols - set(model.parameters):
                units.alike([units.of(node.base), sp.S.Zero])
        if space:
            x = own[space.variable]
            units.alike([units.of(space.factors[u] * space.diffusion[u]), 2 * x - own[model.time]])
            units.alike([x, *map(units.of, space.extent or ())])
            for end in space.ends[u]:
                units.alike([units.of(end.value), units.of(end.slope, x), units.of(end.total, own[u])])
    return units


def symmetries(units: Units) -> list[dict[sp.Symbol, sp.Expr]]:
    """A basis: for each independent unit, its power in every symbol."""
    columns = list(units.own.values())
    rows = [[law.diff(column) for column in columns] for law in sp.ordered(units.laws) if law != 0]
    matrix = DomainMatrix.from_Matrix(sp.Matrix(rows or [[0] * len(columns)])).to_field()
    return [dict(zip(units.own, row, strict=True)) for row in matrix.nullspace().to_Matrix().tolist()]


def pivoted(rows: Rows, old: sp.Symbol, new: sp.Symbol) -> Rows:
    """The row under `old` becomes the only one in which `new` has a power, and that is 1."""
    lead = {s: _plain(k / rows[old][new]) for s, k in rows[old].items()}
    others = {
        pivot: {s: _plain(k - row[new] * lead[s]) for s, k in row.items()} if row[new] != 0 else row
        for pivot, row in rows.items()
        if pivot != old
    }
    return {**others, new: lead}


def _plain(power: sp.Expr) -> sp.Expr:
    return power if power.is_Rational else sp.cancel(power)


def best_units(model: Model, units: Units, usable: Sequence[sp.Symbol]) -> Rows:
    """As many of the `usable` parameters as can serve as units, each with its power in every symbol.

    One is exchanged for another while that shortens the scales and groups.
    """
    rows: Rows = {sp.Dummy(): row for row in symmetries(units)}
    variables = variables_of(model)
    for symbol in (*usable, *variables):
        if old := next((k for k, row in rows.items() if k not in units.own and row[symbol] != 0), None):
            rows = pivoted(rows, old, symbol)
    rows = {pivot: row for pivot, row in rows.items() if pivot in usable}

    def cost(table: Rows) -> float:
        powers = [(s, k) for row in table.values() for s, k in row.items() if k != 0]
        return sum((abs(k) if k.is_Integer else 6) * (1.5 if s in variables else 1) for s, k in powers)

    for _ in range(len(usable) if len(usable) * len(rows) <= 400 else 0):
        options = [
            pivoted(rows, old, new) for old in rows for new in usable if new != old and rows[old][new] != 0
        ]
        if cost(best := min(options, key=cost, default=rows)) >= cost(rows):
            break
        rows = best
    return rows


def unit_of(rows: Rows, symbol: sp.Symbol) -> sp.Expr:
    return sp.Mul(*(pivot ** row[symbol] for pivot, row in rows.items()))


def has_one_unit(model: Model, units: Units, rows: Rows, expr: sp.Expr, power: int | None = None) -> bool:
    """Whether its terms are alike under these changes of units; with a `power` of 0, and unchanged by them."""
    probe = Units(list(units.own), model.time)
    probe.alike([probe.of(expr), None if power is None else sp.Integer(power)])
    return all(
        _plain(law.xreplace({probe.own[s]: k for s, k in row.items()})) == 0
        for law in probe.laws
        for row in rows.values()
    )

"""Elasticities, (p/f) df/dp, of a formula or at an equilibrium."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from symfish.algebra.calculus import derivative, jacobian_of
from symfish.algebra.polynomials import TooLarge, Undefined
from symfish.algebra.substitution import substitute
from symfish.algebra.writing import length
from symfish.analysis.equilibrium import Equilibrium, Meanings, needed, where, written_out
from symfish.analysis.fit_result import ByName
from symfish.analysis.implicit import Implicit
from symfish.analysis.numeric_equilibria import numeric_equilibria
from symfish.analysis.numeric_point import NumericEquilibrium
from symfish.analysis.premises import shortest
from symfish.analysis.sensitivity.variations import Columns, outputs, requested
from symfish.errors import InputError
from symfish.model.assumptions import missing_values, require_values
from symfish.model.delays import at_rest, without_delays
from symfish.model.model import Model, Name
from symfish.notation.boxes import APPROX, Scripts, Spelled, row
from symfish.notation.document import Block, Display, Paragraph, listed
from symfish.notation.names import name_key
from symfish.notation.numbers import rounded
from symfish.notation.python import python_syntax
from symfish.notation.symbols import letter
from symfish.notation.tabular import Label, Rows, Tabular
from symfish.simulation.compiled import on_arrays
from symfish.simulation.flow import growth_rate

_SHORT = 30


@dataclass(frozen=True, eq=False, repr=False)
class Elasticities(Tabular):
    """`result["x"]["r"]` is the elasticity of a column by a parameter; with one column, so is `result["r"]`.

    Attributes:
        formulas: by column's label and then by parameter. In them a state means its value at the equilibrium.
            At a numeric equilibrium they are numbers.
        values: the same at the model's values; NaN where there are none, or the equilibrium is not one point.
    """

    formulas: Mapping[str, Mapping[sp.Symbol, sp.Expr]]
    values: Mapping[str, Mapping[sp.Symbol, float]]
    _model: Model
    _labels: list[Label]
    _shown: list[dict[sp.Symbol, sp.Expr]]
    _abbreviations: Meanings
    _point: Any

    def __getitem__(self, name: Any) -> Any:
        for label, table in self.formulas.items():
            if name_key(label) == name_key(str(name)):
                return table
        return next(iter(self.formulas.values()))[name] if len(self.formulas) == 1 else self.formulas[name]

    def _rows(self) -> Rows:
        write = self._model._notation
        return [
            [Label(name) for name in ("parameter", "column", "formula", "value")],
            *(
                [Label.of(write(p)), label, Label(python_syntax(formula)), self.values[label.text][p]]
                for label in self._labels
                for p, formula in self.formulas[label.text].items()
            ),
        ]

    def _blocks(self) -> list[Block]:
        write, blocks = self._model._notation.at_equilibrium(), list[Block]()
        at = [" at ", self._point._title()] if isinstance(self._point, Equilibrium) else []
        held = (
            [", with ", *listed(map(write, self._point.free)), " held fixed"]
            if at and self._point.free
            else []
        )
        for label, table in zip(self._labels, self._shown, strict=True):
            lines = []
            for p, expr in table.items():
                name, value = (
                    Spelled(Scripts(letter("Upsilon"), write(p), None), f"Υ({p})"),
                    self.values[label.text][p],
                )
                exact = write.equation(name, rounded(expr) if expr.is_Float else expr)
                lines += [
                    exact if expr.is_number or math.isnan(value) else row(exact, APPROX, rounded(value, 4))
                ] * (not expr.is_zero)
            idle = [write(p) for p, expr in table.items() if expr.is_zero]
            opening = ["The elasticities of ", *label.phrase(), *at, *held]
            blocks += (
                [Paragraph([*opening, ", are" if held else " are"]), Display(lines)]
                if lines
                else [Paragraph([*opening, " are all zero."])]
            )
            blocks += (
                [Paragraph(["It does not depend on ", *listed(idle, "or"), "."])] if lines and idle else []
            )
        return blocks + where(
            write, needed(self._abbreviations, [e for table in self._shown for e in table.values()]), "Here"
        )


def elasticities(
    model: Model, subject: Any, *, columns: Columns = None, vary: Sequence[Name] | Name | None = None
) -> Elasticities:
    """The elasticities (p/f) df/dp as formulas, and at the model's values.

    An equilibrium with no closed form is differentiated by the implicit function theorem, so its formulas hold
    starred states.

    Args:
        model: a model.
        subject: one of `equilibria(model)` or `numeric_equilibria(model)`; or a formula, or a list of them, in
            the parameters.
        columns: at an equilibrium, the formulas to study; by default the states that are not zero.
        vary: the parameters; by default all that matter.
    """
    point = subject if isinstance(subject, Equilibrium | NumericEquilibrium) else None
    if point is None and (columns is not None or isinstance(subject, Mapping) or subject is None):
        raise InputError(
            "The subject is a formula, or one of equilibria(model) or numeric_equilibria(model)."
        )
    if point is not None:
        owner = point._model if isinstance(point, NumericEquilibrium) else point._derivation.frame.model
        if owner.rates not in (model.rates, without_delays(model).rates) or (
            isinstance(point, NumericEquilibrium) and owner.values != model.values
        ):
            raise InputError(
                "This point belongs to another model, or to other values. Find the equilibria again."
            )
        columns = columns or [x for x in model.states if point.get(x) != 0]
    labels, exprs = outputs(model, subject if point is None else columns)
    model, exprs = without_delays(model), list(map(at_rest, exprs))
    if point is None and any(expr.has(*model.states) for expr in exprs):
        raise InputError(
            "This formula holds a state. Give an equilibrium as the subject, and the formula in `columns`."
        )
    used = set().union(
        *(e.free_symbols for e in (*exprs, *(model.rates.values() if point is not None else ())))
    )
    parameters = (
        [p for p in model.parameters if p in used]
        if vary is None
        else [p for group in requested(model, vary) for p in group]
    )
    if set(parameters) & set(model.states):
        raise InputError("An elasticity is by a parameter, and not by a start.")
    for label, expr in zip(labels, exprs, strict=True):
        if shortest(substitute(expr, dict(point or {}))).is_zero:
            raise InputError(
                f"{label.text} is zero{' there' * (point is not None)}, so it has no elasticity."
            )
    abbreviations: Meanings = {}
    if isinstance(point, NumericEquilibrium):
        shown = full = _numeric(model, point, exprs, parameters)
    else:
        shown, full, abbreviations = _symbolic(model, point, exprs, parameters)
    known = {
        **{p: float(v) for p, v in model.values.items()},
        **(_located(model, point) if isinstance(point, Equilibrium) else {}),
    }
    values = [
        {
            p: float(on_arrays([e], known)[0]) if e.free_symbols <= known.keys() else math.nan
            for p, e in table.items()
        }
        for table in full
    ]
    by_label = (
        {label.text: ByName(table) for label, table in zip(labels, tables, strict=True)}
        for tables in (full, values)
    )
    return Elasticities(next(by_label), next(by_label), model, labels, shown, abbreviations, point)


def _numeric(
    model: Model, point: NumericEquilibrium, exprs: list[sp.Expr], parameters: list[sp.Symbol]
) -> list[dict[sp.Symbol, sp.Expr]]:
    if (matrix := point._matrix()) is None or 0 in point.eigenvalues:
        raise InputError("The Jacobian is singular or undefined at this point, so it does not move smoothly.")
    require_values(model, [*exprs, *parameters])
    known = {s: float(v) for s, v in (*model.values.items(), *point.items())}

    def at(rows: Any, symbols: Any) -> Any:
        return np.reshape(
            on_arrays([e for line in jacobian_of(rows, symbols) for e in line], known), (len(rows), -1)
        )

    moves = np.linalg.solve(np.array(matrix, dtype=float), -at(list(model.rates.values()), parameters))
    table = (
        (at(exprs, parameters) + at(exprs, model.states) @ moves)
        * [known[p] for p in parameters]
        / np.c_[on_arrays(exprs, known)]
    )
    table[np.abs(table) < 1e-13 * np.abs(table).max()] = 0
    return [dict(zip(parameters, map(sp.Float, line), strict=True)) for line in table.tolist()]


def _systems(point: Equilibrium) -> Iterator[tuple[Meanings, list[sp.Expr]]]:
    """Formulas, with equations for the other states: as the rates have them, and as the equilibrium has them."""
    frame = point._derivation.frame
    zero = {x: value for x, value in point.items() if value == 0}
    rates = {
        x: substitute(written_out(rate, frame.net_rates), zero, lambda exponent: True)
        for x, rate in zip(frame.states, frame.rates, strict=True)
    }
    if not point.free and not point._derivation.on_switch and all(rates[x] == 0 for x in zero):
        present = point._derivation.present
        yield (
            zero,
            [
                (growth_rate(rate, x) if x in present else None) or rate
                for x, rate in rates.items()
                if x not in zero
            ],
        )
    yield point.formula, list(point.relations)


def _symbolic(
    model: Model, point: Equilibrium | None, exprs: list[sp.Expr], parameters: list[sp.Symbol]
) -> tuple[Any, Any, Meanings]:
    """The shortest forms, with abbreviations; and the same written out, in the parameters alone where that can be."""
    options, abbreviations, namer = [], dict[sp.Symbol, sp.Expr](), model._namer()
    for formula, equations in _systems(point) if point is not None else [({}, [])]:
        unknowns = (
            [x for x in model.states if x not in formula and x not in point.free] if point is not None else []
        )
        with suppress(TooLarge, Undefined):
            system = Implicit(equations, unknowns, namer)
            # A singular system still has formulas off the equilibrium, which are 0/0 on it.
            if (
                point is not None
                and (locus := point._derivation.locus)
                and any(
                    locus.is_zero(locus.branch.ring.ratio(written_out(whole, system.abbreviations)))
                    for _, whole in system.blocks
                )
            ):
                continue
            slopes = {p: system.slopes(p) for p in parameters}
            abbreviations |= system.abbreviations
            there = [substitute(expr, formula) for expr in exprs]
            options.append(
                [
                    {
                        p: shortest(
                            p
                            * (derivative(f, p) + sum(derivative(f, x) * s for x, s in slopes[p].items()))
                            / f
                        )
                        for p in parameters
                    }
                    for f in there
                ]
            )
            if point is not None and point.relations:
                break
    if not options:
        raise InputError(
            "This equilibrium is degenerate, or too large for formulas. Use one of numeric_equilibria(model)."
        )
    explicit = point is None or not point.relations
    shown, full = [], []
    for tables in zip(*options, strict=True):
        whole = {p: [shortest(written_out(table[p], abbreviations)) for table in tables] for p in parameters}
        full.append({p: forms[-1] if explicit else forms[0] for p, forms in whole.items()})
        named = {
            p: [table[p] for table in tables] * (min(map(length, forms)) > _SHORT)
            for p, forms in whole.items()
        }
        shown.append({p: min([*forms[::-1], *named[p]], key=length) for p, forms in whole.items()})
    return shown, full, abbreviations


def _located(model: Model, point: Equilibrium) -> dict[sp.Symbol, float]:
    """The states at the model's values, if exactly one feasible point solves the relations."""
    if not point.relations or point.free or missing_values(model, model.rates.values()):
        return {}
    found = []
    for candidate in numeric_equilibria(model):
        known = {s: float(v) for s, v in (*model.values.items(), *candidate.items())}
        sums = [
            on_arrays(sp.Add.make_args(e), known)
            for e in (*point.relations, *(x - f for x, f in point.items()))
        ]
        present = all(candidate[x] != 0 for x in point._derivation.present)
        if (
            candidate.feasible
            and present
            and all(abs(sum(terms)) <= 1e-8 * sum(map(abs, terms)) for terms in sums)
        ):
            found.append(known)
    return found[0] if len(found) == 1 else {}

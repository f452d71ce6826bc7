"""table = a file or its text: columns against time or, `at` an equilibrium, against a parameter."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np
import sympy as sp

from symfish.algebra.calculus import jacobian_of
from symfish.analysis.least_squares import Misfit, Predict, Values
from symfish.analysis.observations import column_formulas, numbers, time_column, without_unit
from symfish.checking.claim import Claim
from symfish.checking.explanation import Explainer, explanation_blocks
from symfish.checking.printed_tables import last_digits, printed_table
from symfish.checking.runs import SOLVER_TOLERANCE, baseline_arrays, read_baseline, series, unabbreviated
from symfish.checking.subject import Subject, Undecidable
from symfish.checking.verdict import FAILS, HOLDS, Finding
from symfish.errors import InputError, Place
from symfish.model.assumptions import require_values
from symfish.notation.document import Block, Paragraph, Phrase, Table, counted, listed
from symfish.notation.numbers import decimal_box, rounded
from symfish.readers.structures import Snippet
from symfish.simulation.compiled import on_arrays
from symfish.simulation.sensitivities import Predictor

KEYS = WITH_DELAYS = ("table",)
OPTIONS = ("at", "columns", "baseline", "vary")
_SHOWN = 6


def judge(key: str, claim: Claim, subject: Subject) -> Finding:
    scope, table, baseline = subject.scope, printed_table(claim, key), read_baseline(claim, subject.scope)

    def read(column: Any, place: Place) -> sp.Expr:
        return scope.read(Snippet(column, place) if isinstance(column, str) else column).expr

    first = 0 if subject.site else time_column(table, lambda name: name != "t" and scope.knows(name))
    formulas = column_formulas(table, first, read, claim.table("columns"))
    steps, observed = numbers(table, first, list(formulas))
    exprs = [unabbreviated(scope, expr) for expr in formulas.values()]
    if subject.site:
        varied = [read(name, table.place) for name in claim.items("vary") or [without_unit(table.header[0])]]
        if not set(varied) <= set(scope.model.parameters):
            raise InputError(
                "At an equilibrium, the first column is a parameter. Name it in the header, or in `vary`.",
                table.place,
            )
        computed, tolerance = (
            _at_point(subject, exprs, varied, steps, observed),
            float(subject.tolerance or 0),
        )
    else:
        varied, tolerance = (
            [scope.model.time],
            float(SOLVER_TOLERANCE if subject.tolerance is None else subject.tolerance),
        )
        computed = series(subject, exprs, steps, baseline)
    cells, units = ~np.isnan(observed), np.transpose([last_digits(table, column) for column in formulas])
    if not np.isfinite(computed[cells]).all():
        raise Undecidable(
            f"a column is undefined at {varied[0]} = {steps[np.argwhere(cells & ~np.isfinite(computed))[0][0]]:g}"
        )
    # Near a zero crossing a solver's error is set by the size of the swing, not of the value.
    swings = np.where(
        np.nanmin(observed, axis=0) * np.nanmax(observed, axis=0) < 0, np.nanmax(np.abs(observed), axis=0), 0
    )
    scale = np.maximum(np.maximum(np.abs(observed), swings), units)
    allowed = units + (tolerance + 1e-7) * scale
    gaps = np.where(cells, np.abs(computed - observed), 0)
    shares, wrong = gaps / np.where(cells, scale, 1), cells & ~(gaps < allowed)
    what = "the equilibrium" if subject.site else "an accurate run"
    within = "their digits" + (f" and a solver tolerance of {100 * tolerance:g}%" if tolerance else "")
    heads = [scope.write(expr) for expr in formulas.values()]
    against: Phrase = [*listed(heads), " against ", *listed(map(scope.write, varied))]
    as_read = [Paragraph([f"It was read as {counted(len(steps), 'row')} of ", *against, "."])]
    largest = f"The largest difference is {100 * shares.max():.3g}%."
    if not wrong.any():
        return Finding(
            HOLDS, [f"All {cells.sum()} values agree with {what}, within {within}. {largest}"], as_read
        )
    worst = sorted(np.argwhere(wrong).tolist(), key=lambda cell: -shares[cell[0], cell[1]])[:_SHOWN]
    columns = list(formulas)
    rows: list[list[Phrase]] = [
        [
            [rounded(float(steps[i]))],
            [heads[j]],
            [decimal_box(table.rows[i][columns[j]] or Decimal(0))],
            [rounded(float(computed[i, j]), 7)],
        ]
        for i, j in sorted(worst)
    ]
    details: list[Block] = [
        Table([[scope.write(varied[0])], ["Column"], ["As transcribed"], ["Computed"]], rows)
    ]
    explanation = None
    predict = _predictor(subject, exprs, varied, steps, baseline) if subject.is_truth else None
    if predict is not None:
        explainer = Explainer(
            Misfit(scope.valued, predict, observed, 1 / np.where(cells, allowed, 1)),
            exprs,
            varied,
            scale,
            units,
        )
        explanation = explainer.search()
        details += explanation_blocks(scope, explainer, explanation)
    return Finding(
        FAILS,
        [f"{wrong.sum()} of {cells.sum()} values differ from {what} by more than {within} allow. {largest}"],
        as_read,
        details,
        {**scope.valued.values, **dict.fromkeys(varied, float(steps[worst[0][0]]))},
        {
            varied[0].name: steps.tolist(),
            "columns": {table.header[k]: computed[:, j].tolist() for j, k in enumerate(formulas)},
        },
        tuple(table.header[columns[j]] for j in np.flatnonzero(wrong.any(axis=0))),
        explanation=explanation,
    )


def _at_point(
    subject: Subject, exprs: list[sp.Expr], varied: list[sp.Symbol], steps: Any, observed: Any
) -> Any:
    """In each row, the root that is nearest to the printed one."""
    model, rows = subject.scope.model, []
    require_values(
        model._changed(values={**model.values, **dict.fromkeys(varied, 1)}), [*model.rates.values(), *exprs]
    )
    for step, printed in zip(steps, observed, strict=True):
        values = {**model.values, **dict.fromkeys(varied, sp.Rational(repr(float(step))))}
        options = [
            [float(ball) for ball in sample.balls([case.at(subject.scope.full(expr)) for expr in exprs])]
            for case in subject.cases
            for sample in case.solved(values) or ()
        ]
        rows.append(
            min(options, key=lambda row: np.nansum(np.abs(row - printed)), default=[np.nan] * len(exprs))
        )
    return np.array(rows)


def _predictor(
    subject: Subject, exprs: list[sp.Expr], varied: list[sp.Symbol], steps: Any, baseline: Any
) -> Predict | None:
    scope = subject.scope
    if subject.site is None:
        return Predictor(scope.valued, exprs, steps, 1e-6, baseline_arrays(scope, baseline, steps))
    case, *others = subject.cases
    if others or len(case.formula) < len(scope.model.states):
        return None
    exprs[:] = [case.at(expr) for expr in exprs]

    def predict(values: Values, free: Sequence[sp.Symbol]) -> tuple[Any, Any]:
        slopes = [entry for row in jacobian_of(exprs, free) for entry in row]
        outputs = np.array(on_arrays([*exprs, *slopes], {**values, **dict.fromkeys(varied, steps)}))
        return outputs[: len(exprs)].T, outputs[len(exprs) :].T.reshape(len(steps), len(exprs), len(free))

    return predict


def as_printed(claim: Claim, subject: Subject, finding: Finding) -> list[Subject]:
    return [replace(subject, changes=finding.explanation.changes)] if finding.explanation else []

"""norms = a table of cumulative percentage norms against a parameter; least_norm = the value that has the least."""

import re
from typing import Any

import numpy as np
import sympy as sp

from symfish.analysis.observations import numbers
from symfish.analysis.sensitivity.norms import ORDERS, Norms, norms
from symfish.checking.claim import Claim
from symfish.checking.printed_tables import last_digits, printed_table
from symfish.checking.runs import SOLVER_TOLERANCE, read_times
from symfish.checking.subject import Subject, Undecidable
from symfish.checking.verdict import FAILS, HOLDS, Finding
from symfish.errors import InputError, SimulationError
from symfish.notation.document import Block, Paragraph, counted, listed
from symfish.notation.numbers import rounded
from symfish.notation.tabular import table_blocks
from symfish.readers.structures import Snippet

KEYS = WITH_DELAYS = ("norms", "least_norm")
OPTIONS = ("times", "vary", "among", "p")


def _computed(
    claim: Claim, subject: Subject, name: str, values: Any, orders: Any, rootless: bool = False
) -> Norms:
    try:
        found = norms(
            subject.scope.valued,
            {name: values},
            read_times(claim, subject.scope),
            p=orders,
            rootless=rootless,
            rtol=1e-9,
        )
    except SimulationError as error:
        raise Undecidable(f"a run breaks down. {str(error).rstrip('.')}") from None
    except InputError as error:
        raise InputError(
            error.cause, error.place if error.place and error.place.line else claim.place
        ) from None
    if found.failures:
        raise Undecidable(f"a run breaks down. {found.failures[0].rstrip('.')}")
    return found


def _text(item: Any) -> str:
    return item.text if isinstance(item, Snippet) else str(item)


def judge(key: str, claim: Claim, subject: Subject) -> Finding:
    return _table(claim, subject) if key == "norms" else _choice(claim, subject)


def _table(claim: Claim, subject: Subject) -> Finding:
    table, scope = printed_table(claim, "norms"), subject.scope
    orders = [
        re.sub(r"(?i)[\s$*_{}\\-]|norm|^[pl]\s*=?|(?<=inf)(inity|ty)", "", head) for head in table.header[1:]
    ]
    columns, name = (
        list(range(1, len(table.header))),
        "+".join(map(_text, claim.items("vary"))) or table.header[0],
    )
    steps, printed = numbers(table, 0, columns)
    tolerance = float(SOLVER_TOLERANCE if subject.tolerance is None else subject.tolerance)
    cells, allowed = (
        ~np.isnan(printed),
        np.transpose([last_digits(table, k) for k in columns]) + (tolerance + 1e-6) * np.abs(printed),
    )
    readings = [_computed(claim, subject, name, steps, orders, rootless) for rootless in (False, True)]
    if len(readings[0].p) != len(orders):
        raise InputError("Two columns have the same order.", table.place)
    wrongs = [cells & ~(np.abs(found.values - printed) < allowed) for found in readings]
    (varied,) = readings[0]._varied.values()
    read = [
        Paragraph(
            [
                f"It was read as {counted(len(steps), 'row')} of norms of order ",
                *listed(map(rounded, readings[0].p)),
                " against ",
                *varied.label.phrase(),
                ".",
            ]
        )
    ]
    within = f"their digits and a solver tolerance of {100 * tolerance:g}%"
    for wrong, how in zip(wrongs, ("", ", if no root is taken from order 3 on"), strict=True):
        if not wrong.any():
            return Finding(
                HOLDS, [f"All {cells.sum()} values agree with accurate runs, within {within}{how}."], read
            )
    found, wrong = readings[0], wrongs[0]
    shares = np.where(wrong, np.abs(found.values - printed) / np.maximum(np.abs(printed), allowed), 0)
    other = (
        f" If no root is taken from order 3 on, {wrongs[1].sum()} differ."
        if (readings[1].values != found.values).any()
        else ""
    )
    reason = (
        f"{wrong.sum()} of {cells.sum()} values differ from accurate runs by more than {within} allow. "
        f"The largest difference is {100 * shares.max():.3g}%.{other}"
    )
    header, *rows = found._rows()
    details: list[Block] = [
        Paragraph(["Accurate runs give:"]),
        *table_blocks([[varied.label, *header[2:]], *(row[1:] for row in rows)], 5),
    ]
    correct = {
        varied.label.text: steps.tolist(),
        "columns": dict(zip(table.header[1:], found.values.T.tolist(), strict=True)),
    }
    witness = {
        **scope.valued.values,
        **dict.fromkeys(varied.symbols, float(steps[shares.max(axis=1).argmax()])),
    }
    return Finding(
        FAILS,
        [reason],
        read,
        details,
        witness,
        correct,
        tuple(table.header[k + 1] for k in np.flatnonzero(wrong.any(axis=0))),
    )


def _choice(claim: Claim, subject: Subject) -> Finding:
    scope, among = subject.scope, claim.need("among", "the values that were tried, such as '96%:105%:1%'")
    if len(claim.table("least_norm")) != 1:
        raise claim.refuse(
            "least_norm", "Give one parameter and its value, as in least_norm = { r = 0.303 }."
        )
    ((name, given),) = claim.table("least_norm").items()
    values = (
        among.text
        if isinstance(among, Snippet)
        else [float(scope.number(item)) for item in claim.items("among")]
    )
    found = _computed(claim, subject, str(name), values, list(map(_text, claim.items("p"))) or ORDERS)
    (varied,), claimed = found._varied.values(), float(scope.number(given))
    if not found.selected or not (own := np.isclose(varied.shown, claimed, 1e-12, 0)).any():
        raise claim.refuse(
            "least_norm", "The value must be among those that were tried, and not the only one."
        )
    chosen = found.selected[varied.label.text]
    least = [found[p][list(varied.shown).index(value)] for p, value in chosen.items()]
    wrong = [
        p for p, best in zip(found.p, least, strict=True) if not np.isclose(found[p][own][0], best, 1e-6, 0)
    ]
    if not wrong:
        return Finding(
            HOLDS,
            [
                f"Of the {len(varied.shown)} values, the model's own aside, it has the least norm of order ",
                *listed(map(rounded, found.p)),
                ".",
            ],
        )
    best = chosen[wrong[0]]
    reason = [
        "The model's own value aside, the least ",
        rounded(wrong[0]),
        "-norm is with ",
        *varied.label.phrase(),
        " at ",
        rounded(best),
        ".",
    ]
    return Finding(
        FAILS,
        reason,
        (),
        (),
        {**scope.valued.values, **dict.fromkeys(varied.symbols, best)},
        sp.Float(best),
        (str(name),),
        is_numeric=True,
    )

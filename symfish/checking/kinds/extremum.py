"""maximum or minimum = a formula, with the `time` at which it is reached among some `times`."""

import numpy as np
import sympy as sp

from symfish.checking.claim import Claim
from symfish.checking.printed_numbers import agrees
from symfish.checking.runs import read_baseline, read_times, series
from symfish.checking.subject import Subject, Undecidable
from symfish.checking.verdict import FAILS, HOLDS, Finding
from symfish.notation.document import Paragraph, Phrase
from symfish.notation.numbers import rounded
from symfish.readers.structures import Snippet
from symfish.readers.times import time_list

KEYS = WITH_DELAYS = ("maximum", "minimum")
OPTIONS = ("time", "times", "baseline")


def judge(key: str, claim: Claim, subject: Subject) -> Finding:
    scope, baseline = subject.scope, read_baseline(claim, subject.scope)
    expr, sign = scope.read(claim.fields[key]).expr, 1 if key == "maximum" else -1
    claimed = scope.read(claim.need("time", f"when the {key} is reached"))
    given = claim.need("times", "START:STOP:STEP or a list, or START:STOP for all times between")
    is_interval = isinstance(given, Snippet) and given.text.count(":") == 1
    times = time_list(given.text.replace(":", ","), given.place) if is_interval else read_times(claim, scope)
    time = float(scope.number(claim.fields["time"]))
    if len(times) < 2 or not (times.min() <= time <= times.max() if is_interval else time in times):
        raise claim.refuse("time", "`time` must be one of two or more `times`.")
    if is_interval:
        # The best of a fine grid, and then of a finer one about it.
        times = np.linspace(times.min(), times.max(), 4001)
        k = int(np.argmax(sign * series(subject, [expr], times, baseline)[:, 0]))
        times = np.unique([time, *np.linspace(times[max(k - 1, 0)], times[min(k + 1, 4000)], 2001)])
    values = series(subject, [expr], times, baseline)[:, 0]
    if not np.isfinite(values).all():
        raise Undecidable(f"the formula is undefined at t = {times[np.argmin(np.isfinite(values))]:g}")
    best, own = int(np.argmax(sign * values)), values[list(times).index(time)]
    ties = abs(values[best] - own) <= (float(subject.tolerance or 0) + 1e-8) * abs(own)
    rounds = is_interval and agrees(
        claimed.expr, claimed.unit(claimed.expr) or sp.S.One, sp.Rational(times[best]), None
    )
    at: Phrase = [
        rounded(float(values[best])),
        " at ",
        scope.write.equation(scope.model.time, rounded(float(times[best]), 5)),
    ]
    read = [
        Paragraph(
            [
                f"It was read as: the {key} of ",
                scope.write(expr),
                " is at ",
                scope.write.equation(scope.model.time, scope.shown(claimed)),
                ".",
            ]
        )
    ]
    if ties or rounds:
        return Finding(HOLDS, [f"In an accurate run the {key} is ", *at, "."], read)
    reason = [
        f"In an accurate run the {key} is ",
        *at,
        ", and the value at the transcribed time is ",
        rounded(float(own)),
        ".",
    ]
    return Finding(
        FAILS,
        reason,
        read,
        (),
        {**scope.valued.values, scope.model.time: float(times[best])},
        sp.Float(times[best]),
        ("time",),
        is_numeric=True,
    )

"""wave_profile = a formula in z = x - c t, or one for each state. It must solve the wave equation, and be bounded."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import islice, product

import numpy as np
import sympy as sp

from symfish.algebra.calculus import derivative, domain_of
from symfish.algebra.substitution import substitute
from symfish.analysis.equilibria import equilibria
from symfish.analysis.premises import shortest
from symfish.checking.claim import Claim
from symfish.checking.comparison import Entry, Gap, Probe, compare
from symfish.checking.kinds.wave_speed import closed_forms
from symfish.checking.scope import Formula
from symfish.checking.subject import Subject
from symfish.checking.verdict import FAILS, HOLDS, UNDECIDED, Finding
from symfish.checking.witness import at_phrase, number_box, witness_of
from symfish.model.reductions import wave_model
from symfish.model.space import uniform_space
from symfish.notation.document import Paragraph, Phrase, sentence
from symfish.notation.numbers import rounded
from symfish.simulation.compiled import on_arrays
from symfish.simulation.knots import crossings

KEYS = WITH_SPACE = ("wave_profile",)
OPTIONS = ("speed",)
NEW_NAMES = "real"


def judge(key: str, claim: Claim, subject: Subject) -> Finding:
    scope, model = subject.scope, subject.scope.delayed
    space, given = uniform_space(model, "travelling waves"), claim.fields[key]
    table = given if isinstance(given, dict) else {model.states[0].name: given}
    printed = {scope.state(name, claim.place): scope.read(value) for name, value in table.items()}
    shapes = {u: scope.full(formula.expr) for u, formula in printed.items()}
    others = set().union(*(shape.free_symbols for shape in shapes.values())) - set(model.parameters)
    if len(printed) != len(model.states) or len(others) != 1 or others & {*model.states, model.time}:
        raise claim.refuse(key, "Give each state as a formula in the parameters and one variable, such as z.")
    (z,) = others
    slopes = {u: derivative(shape, z) for u, shape in shapes.items()}
    pushes = {
        u: space.diffusion[u] * derivative(slopes[u], z) + substitute(model.rates[u], shapes) for u in shapes
    }
    if "speed" in claim.fields:
        speed, residuals = scope.full(scope.read(claim.fields["speed"]).expr), []
    else:  # the speed that each place would need must be the same everywhere
        speed = next(-pushes[u] / slope for u, slope in slopes.items() if slope != 0)
        residuals = [derivative(speed, z)]
    residuals += [pushes[u] + speed * slopes[u] for u in shapes]
    probe = Probe(subject, residuals)
    outcomes = [probe.decide(residual, sp.S.Zero) for residual in residuals]
    solves = (
        "It solves the wave equation, but"
        if all(outcome is True for outcome in outcomes)
        else "As transcribed,"
    )
    if gap := next((outcome for outcome in outcomes if isinstance(outcome, Gap)), None):
        what = "the residual" if "speed" in claim.fields else "the change in the speed that it needs"
        words = [
            *at_phrase(scope, gap.sample, residuals),
            f", {what} is ",
            number_box(gap.values[0]),
            ", not 0.",
        ]
        which = "that" if "speed" in claim.fields else "any"
        reason = f"As transcribed, it does not solve the wave equation at {which} speed."
        finding = Finding(FAILS, [reason], (), [Paragraph(words)], witness_of(scope, gap.sample))
    elif pole := _pole(subject, shapes, z):
        finding = replace(pole, reason=[solves, *pole.reason])
    elif all(outcomes) and all(_is_bounded(subject, u, shape) for u, shape in shapes.items()):
        finding = Finding(
            HOLDS, ["It solves the wave equation identically, and stays between two equilibria."]
        )
    else:
        finding = Finding(UNDECIDED, ["No fault was found, but it is not proved to be a bounded solution."])
    read = sentence(["It was read as"], [scope.write.equation(u, f.expr) for u, f in printed.items()])
    return replace(
        _with_repair(subject, finding, printed, z) if finding.verdict == FAILS else finding, read=read
    )


def _pole(subject: Subject, shapes: Mapping[sp.Symbol, sp.Expr], z: sp.Symbol) -> Finding | None:
    """A zero of a denominator near which the profile grows beyond measure, or such growth far out."""
    scope, exprs = subject.scope, list(shapes.values())
    half = np.geomspace(1e-7, 1e5, 2001)
    places = np.concatenate([-half[::-1], half])
    for sample in islice(subject.cases[0].samples(scope, exprs), 8):
        values = {p: float(v) for p, v in sample.values.items() if p != z}

        def at(expr: sp.Expr, x: np.ndarray, values: dict[sp.Symbol, float] = values) -> np.ndarray:
            return on_arrays([expr], {**values, z: x})[0]

        where = at_phrase(scope, sample, [p for p in values if any(e.has(p) for e in exprs)])
        witness = {s: v for s, v in witness_of(scope, sample).items() if s != z}
        for shape in exprs:
            below = [*domain_of([shape]).nonzero, *(sp.cos(node.args[0]) for node in shape.atoms(sp.tan))]
            zeros = [x for e in below if e.has(z) for x in crossings(partial(at, e), places, False)[:50]]
            for x in sorted(zeros, key=abs):
                x = x * (abs(x) > 1e-12)
                far, near = np.abs(at(shape, x + (abs(x) + 1) * np.array([1e-6, 1e-10])))
                if near > 50 * far > 0:
                    reason: Phrase = [
                        " it has a pole at ",
                        scope.write.equation(z, rounded(float(x))),
                        ", so it is no front.",
                    ]
                    details = [Paragraph([*where, ", it is infinite there."])]
                    return Finding(FAILS, reason, (), details, {**witness, z: float(x)})
            heights = np.abs(at(shape, places))
            heights = np.where(np.isfinite(heights), heights, 0)
            if heights.max() > 1e100 * np.abs(at(shape, np.array([-1e-3, 1e-3]))).max() > 0:
                far = float(places[heights.argmax()])
                details = [
                    Paragraph(
                        [
                            *where,
                            ", it is ",
                            rounded(heights.max(), 3),
                            " at ",
                            scope.write.equation(z, rounded(far, 3)),
                            ".",
                        ]
                    )
                ]
                return Finding(
                    FAILS, [" it grows without bound, so it is no front."], (), details, {**witness, z: far}
                )
    return None


def _is_bounded(subject: Subject, u: sp.Symbol, shape: sp.Expr) -> bool:
    levels = [point[u] for point in equilibria(subject.scope.model) if u in point][:8]
    prover = subject.scope.prover
    for low, high in product(levels, repeat=2):
        share = shortest((shape - low) / (high - low)) if low != high else None
        if share is not None and prover.is_nonnegative(share) and prover.is_nonnegative(shortest(1 - share)):
            return True
    return False


def _with_repair(
    subject: Subject, finding: Finding, printed: Mapping[sp.Symbol, Formula], z: sp.Symbol
) -> Finding:
    scope, ((u, formula), *_) = subject.scope, printed.items()
    own = wave_model(scope.delayed)[2]
    options = [
        compare(subject, [Entry("", scope.write(u), formula, wave.profile.xreplace({own: z}))], "the front")
        for wave in closed_forms(scope)
        if wave.profile is not None
    ]
    best = max((o for o in options if o.verdict == FAILS), key=lambda o: bool(o.edits), default=None)
    if best is None:
        return finding
    return replace(
        finding, details=[*finding.details, *best.details[1:]], correct=best.correct[0], edits=best.edits
    )

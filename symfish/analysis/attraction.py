"""Whether the positive equilibrium attracts every positive solution: a proof, or else evidence."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from symfish.algebra.substitution import substitute
from symfish.analysis.cooperative import PROOF, is_cooperative_and_concave
from symfish.analysis.global_results import global_results
from symfish.analysis.numeric_equilibria import numeric_equilibria, valued_rates
from symfish.analysis.numeric_point import NumericEquilibrium
from symfish.analysis.valued import holds_at_values
from symfish.errors import InputError
from symfish.model.model import Model
from symfish.notation.document import Block, Paragraph, listed, run_on
from symfish.notation.numbers import rounded
from symfish.notation.typeset import Typeset
from symfish.simulation.sweep import sweep

_NEAR = 1e-4


@dataclass(frozen=True, eq=False, repr=False)
class Attraction(Typeset):
    """Whether one equilibrium attracts every solution whose states are all positive.

    Attributes:
        verdict: "proved"; "false", where the local stability shows that; else "evidence" if every run that was
            tried settled on the point, and "doubtful" if some did not.
        point: the equilibrium, or None if there is not exactly one with every state positive.
        tried: how many starts or histories were tried.
        settled: how many of them ended within 0.01% of the point.
    """

    verdict: str
    point: NumericEquilibrium | None
    tried: int
    settled: int
    _reason: list[Block]

    def _blocks(self) -> list[Block]:
        point = self.point
        values = [point._write.equation(x, rounded(v)) for x, v in point.items()] if point else []
        return run_on(
            [
                *[Paragraph(["The positive equilibrium has ", *listed(values), "."])] * bool(values),
                *self._reason,
            ]
        )


def attraction(model: Model, *, samples: int = 200, seed: int = 0) -> Attraction:
    """Global attraction at the model's values: by cooperation and concavity, by a Lyapunov function, or by trial.

    The trials are starts, or swinging histories, from a thirtieth to ten times the equilibrium.

    Args:
        model: an autonomous model with a value for each parameter. It may have delays.
        samples: how many runs to try where there is no proof.
        seed: the seed of those runs.
    """
    if not all(isinstance(n, int) for n in (samples, seed)) or samples < 1 or seed < 0:
        raise InputError("samples must be a whole number from 1, and seed one from 0.")
    points = numeric_equilibria(model)
    positive = [point for point in points if all(value > 0 for value in point.values())]
    if len(positive) != 1:
        verdict = "false" if positive or points.complete else "doubtful"
        return Attraction(
            verdict,
            None,
            0,
            0,
            [
                Paragraph(
                    [
                        f"{len(positive) or 'No'} isolated equilibria have every state positive, "
                        "so no one of them attracts everything."
                    ]
                )
            ],
        )
    (point,), valued = positive, Model(valued_rates(model))
    if is_cooperative_and_concave(valued):
        return Attraction("proved", point, 0, 0, [PROOF])
    if point.verdict == "unstable":
        return Attraction(
            "false", point, 0, 0, [Paragraph(["It is unstable, so solutions near it move away."])]
        )
    for proof in global_results(model).lyapunov if not model.delays else ():
        if proof.point.label == "coexistence" and holds_at_values(
            model, [*proof.point.exists_if, *proof.conditions]
        ):
            return Attraction("proved", point, 0, 0, proof._blocks())
    settled, end = _trials(model, valued, point, samples, seed)
    what = f"{settled} of {samples} random {'histories' if valued.delays else 'starts'} had settled on it by time "
    closing = (
        ". That is evidence, and no proof."
        if settled == samples
        else ". The others may go elsewhere, or be slow."
    )
    return Attraction(
        "evidence" if settled == samples else "doubtful",
        point,
        samples,
        settled,
        [Paragraph(["No proof of global attraction was found. ", what, rounded(end, 3), closing])],
    )


def _trials(
    model: Model, valued: Model, point: NumericEquilibrium, samples: int, seed: int
) -> tuple[int, float]:
    generator, namer = np.random.default_rng(seed), valued._namer()
    longest = max((float(substitute(delay, model.values)) for delay in model.delays), default=0.0)
    table: dict[Any, Any] = {}
    history = {}
    for x in valued.states:
        size, swing, speed, phase = (namer.one("c") for _ in range(4))
        history[x] = size * (1 + swing * sp.sin(speed * valued.time + phase))
        table[size] = float(point[x]) * 10 ** generator.uniform(-1.5, 1, samples)
        table |= {
            swing: generator.uniform(0, 0.9, samples),
            speed: generator.uniform(0, 12, samples) / (longest or 1),
            phase: generator.uniform(0, 7, samples),
        }
    starts = {x: past.xreplace({valued.time: sp.S.Zero}) for x, past in history.items()}
    trial = Model(
        dict(valued.rates), dict.fromkeys(table, 1), starts, history=history if valued.delays else None
    )
    sizes = [abs(value) for value in point.eigenvalues if value] or [1.0]
    end = (
        40 / max(-max((value.real for value in point.eigenvalues), default=0), min(sizes) / 200)
        + 20 * longest
    )
    runs = sweep(trial, table, np.linspace(0.9 * end, end, 23), rtol=1e-7)
    return int(
        (np.abs(runs.values / np.array(list(point.values()), dtype=float) - 1) < _NEAR).all(axis=(1, 2)).sum()
    ), end

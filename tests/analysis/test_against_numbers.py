"""The JSON of the symbolic analysis against certified numbers, and those against plain floating point."""

import numpy as np
import pytest
from oracles import (
    all_positive,
    evaluate,
    jacobian_by_differences,
    numeric_rates,
    positive_roots_by_newton,
    random_values,
    resolved,
)
from zoo import OTHER, RATIONAL

import symfish as sf
from symfish.report.data import analysis_data

TEXTS = RATIONAL | OTHER
DRAWS = 6


def lies_on(entry, state, values):
    """The entry's symbols at this point, if the point is a case of it."""
    try:
        known = resolved(
            entry, values | {name: state[name] for name in state if name not in entry["formula"]}
        )
        if any(
            abs(known[name] - value) > 1e-7 * abs(value) + 1e-13 * (not value)
            for name, value in state.items()
        ):
            return None
        for relation in entry["relations"]:
            moved = [known | {name: value * (1 + 1e-4)} for name, value in state.items()]
            if abs(evaluate(relation, known)) > 1e-3 * max(abs(evaluate(relation, other)) for other in moved):
                return None
    except (ZeroDivisionError, ValueError, OverflowError):
        return None
    return known


@pytest.mark.parametrize(
    "name", [*TEXTS, *(name for name in sf.models() if not (sf.load(name).delays or sf.load(name).space))]
)
def test_formulas_and_conditions_agree_with_numbers(name):
    model = sf.parse(TEXTS[name]) if name in TEXTS else sf.load(name)
    entries, compared = analysis_data(sf.analyze(model))["equilibria"], 0
    for seed in range(10 * DRAWS):
        if seed >= DRAWS and compared:
            break
        valued = model.with_values(random_values(model, seed))
        values = {symbol.name: float(value) for symbol, value in valued.values.items()}
        points, rates = sf.numeric_equilibria(valued), numeric_rates(valued)
        assert points.complete or name in OTHER
        numbers = [{state.name: float(value) for state, value in point.items()} for point in points]
        for point, state in zip(points, numbers, strict=True):
            cases = [(entry, known) for entry in entries if (known := lies_on(entry, state, values))]
            existing = [(entry, known) for entry, known in cases if all_positive(entry["exists_if"], known)]
            assert len(existing) == point.feasible, (seed, state)
            for entry, known in existing:
                if entry["stable_if"] is not None:
                    assert all_positive(entry["stable_if"], known) == (point.verdict == "stable"), (
                        seed,
                        state,
                    )
                    compared += 1
            if point.feasible and point.verdict in ("stable", "unstable"):
                eigenvalues = np.linalg.eigvals(jacobian_by_differences(rates, list(state.values())))
                if abs(eigenvalues.real.max()) > 1e-5 * np.abs(eigenvalues).max():
                    assert (eigenvalues.real.max() < 0) == (point.verdict == "stable"), (seed, state)
        for entry in (entry for entry in entries if not entry["relations"] and not entry["free"]):
            try:
                known = resolved(entry, values)
            except OverflowError:
                continue
            if all_positive(entry["exists_if"], known):
                assert any(
                    p.feasible and lies_on(entry, s, values) for p, s in zip(points, numbers, strict=True)
                ), (seed, entry)
        for found in positive_roots_by_newton(rates, len(model.states), seed):
            assert any(np.allclose(found, list(state.values()), rtol=1e-5) for state in numbers), (
                seed,
                found,
            )
    assert compared

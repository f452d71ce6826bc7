"""Plain floating-point methods that share no code with symfish's own."""

import cmath
import random

import numpy as np
import sympy as sp
from scipy.optimize import root

FUNCTIONS = {"sqrt": cmath.sqrt, "exp": cmath.exp, "log": cmath.log, "abs": abs}
FUNCTIONS |= {"min": lambda *xs: min(x.real for x in xs), "max": lambda *xs: max(x.real for x in xs)}


def random_values(model, seed):
    """Three-digit values over two decades that meet the model's assumptions."""
    generator = random.Random(seed)
    while True:
        values = {p: sp.Rational(f"{10 ** generator.uniform(-1, 1):.2e}") for p in model.parameters}
        values |= {p: values[p] * generator.choice([-1, 1]) for p in model.real}
        if all(relation.subs(values) for relation in model.assume):
            return values


def evaluate(text, values):
    """An EXPR of the JSON output. Complex where a root or a logarithm leaves the reals."""
    names = {name.replace("lambda", "lambda_"): complex(value) for name, value in values.items()}
    return complex(eval(text.replace("lambda", "lambda_"), {"__builtins__": {}}, FUNCTIONS | names))


def resolved(entry, values):
    """The values, with whatever an equilibrium's formulas and abbreviations then give."""
    known, waiting = dict(values), {**entry["abbreviations"], **entry["formula"]}
    while waiting:
        count = len(waiting)
        for name, text in list(waiting.items()):
            try:
                known[name] = evaluate(text, known)
            except NameError:
                continue
            del waiting[name]
        assert len(waiting) < count, f"{waiting} cannot be evaluated"
    return known


def all_positive(texts, values):
    numbers = (evaluate(text, values) for text in texts)
    return all(abs(z.imag) <= 1e-12 * abs(z) and z.real > 0 for z in numbers)


def numeric_rates(model):
    rates = [rate.subs(dict(model.values)) for rate in model.rates.values()]
    function = sp.lambdify([model.states], rates, "numpy")
    return lambda x: np.array(function(x))


def jacobian_by_differences(rates, x):
    x, columns = np.array(x, dtype=float), []
    for i in range(len(x)):
        step = np.eye(len(x))[i] * 1e-6 * (abs(x[i]) or 1e-3)
        low = x - step if x[i] else x
        columns.append((rates(x + step) - rates(low)) / (x + step - low)[i])
    return np.array(columns).T


def positive_roots_by_newton(rates, size, seed, starts=12):
    generator = np.random.default_rng(seed)
    with np.errstate(all="ignore"):
        for _ in range(starts):
            found = root(lambda u: rates(np.exp(u)) / np.exp(u), generator.normal(0, 1.5, size), tol=1e-13)
            if found.success and np.abs(found.fun).max() < 1e-11 and np.abs(found.x).max() < 8:
                yield np.exp(found.x)

"""True claims and slightly altered ones, with their truth told by mpmath and SymPy alone.

Each model's equilibrium was solved by hand; the Jacobian and the rest come from SymPy. An altered claim is used only
if the oracle here can tell for certain whether it is still true.
"""

import random
from dataclasses import dataclass

import mpmath
import numpy as np
import sympy as sp

import symfish as sf

# Rates; abbreviations; equilibria; first integral; Lyapunov function of the last equilibrium; exact solution.
MODELS = [
    (
        "x' = r*x*(1 - x/K) - a*x*y; y' = e*a*x*y - d*y",
        {"w": "d/(e*a)"},
        [("K", "0"), ("w", "(r/a)*(1 - w/K)")],
        None,
        "volterra 1, 1/e",
        None,
    ),
    (
        "x' = r*x - a*x*y; y' = b*x*y - d*y",
        {},
        [("d/b", "r/a")],
        "b*x - d*log(x) + a*y - r*log(y)",
        None,
        None,
    ),
    (
        "x' = r*x*(1 - x/K) - a*x*y/(A + x); y' = b*x*y/(A + x) - d*y",
        {"w": "A*d/(b - d)"},
        [("K", "0"), ("w", "r*(1 - w/K)*(A + w)/a")],
        None,
        None,
        None,
    ),
    (
        "x' = r1*x*(1 - x - a1*y); y' = r2*y*(1 - y - a2*x)",
        {"D": "1 - a1*a2"},
        [("1", "0"), ("(1 - a1)/D", "(1 - a2)/D")],
        None,
        None,
        None,
    ),
    (
        "x' = r*x*(1 - x/K) - q*E*x",
        {},
        [("K*(1 - q*E/r)",)],
        None,
        "volterra 1",
        "K*(r - q*E)/(r + C*exp(-(r - q*E)*t))",
    ),
    (
        "x' = r*x*(1 - x/K) - h",
        {},
        [("K*(1 + sqrt(1 - 4*h/(r*K)))/2",), ("K/2 - sqrt(K**2/4 - h*K/r)",)],
        None,
        None,
        None,
    ),
    ("x' = r*x*log(K/x) - q*x", {}, [("K*exp(-q/r)",)], None, None, "K*exp(-q/r + C*exp(-r*t))"),
    ("x' = p*x*exp(-a*x) - d*x", {}, [("log(p/d)/a",)], None, None, None),
    (
        "S' = L - b*S*I - m*S; I' = b*S*I - (g + m)*I",
        {"R0": "b*L/(m*(g + m))"},
        [("L/m", "0"), ("(g + m)/b", "m*(R0 - 1)/b")],
        None,
        "volterra 1, 1",
        None,
    ),
    (
        "x' = r*x*(1 - x/K) - q*E*x; E' = k*E*(p*q*x - c)",
        {"w": "c/(p*q)"},
        [("w", "r*(1 - w/K)/q")],
        None,
        "volterra 1, 1/(k*p)",
        None,
    ),
    (
        "x' = x*(r - s*x - a1*y); y' = y*(b1*x - d1 - a2*z); z' = z*(b2*y - d2)",
        {"v": "d2/b2"},
        [("d1/b1", "(r - s*d1/b1)/a1", "0"), ("(r - a1*v)/s", "v", "(b1*(r - a1*v)/s - d1)/a2")],
        None,
        None,
        None,
    ),
    ("x' = a - (b + 1)*x + x**2*y; y' = b*x - x**2*y", {}, [("a", "b/a")], None, None, None),
    (
        "T' = s - d*T - b*T*V; I' = b*T*V - a*I; V' = p*I - c*V",
        {"u": "a*c/(b*p)"},
        [("s/d", "0", "0"), ("u", "(s - d*u)/a", "p*(s - d*u)/(a*c)")],
        None,
        None,
        None,
    ),
    (
        "S' = D*(S0 - S) - m*S*x/(a + S); x' = m*S*x/(a + S) - D*x",
        {"u": "a*D/(m - D)"},
        [("u", "S0 - u")],
        "(S + x - S0)*exp(D*t)",
        None,
        None,
    ),
    (
        "x' = x*(1 - x) - a*x*y/(x + y); y' = b*x*y/(x + y) - d*y",
        {},
        [("1 - a*(b - d)/b", "(b - d)*(1 - a*(b - d)/b)/d")],
        None,
        None,
        None,
    ),
    (
        "x' = r*x*(1 - x/K) - a*y*(1 - exp(-b*x)); y' = c*y*(1 - exp(-b*x)) - d*y",
        {"w": "log(c/(c - d))/b"},
        [("w", "c*r*w*(1 - w/K)/(a*d)")],
        None,
        None,
        None,
    ),
    (
        "x' = 2.5*x*(1 - x/120) - 0.35*x*y; y' = 0.014*x*y - d*y",
        {},
        [("d/0.014", "(2.5/0.35)*(1 - d/1.68)")],
        None,
        None,
        None,
    ),
]


@dataclass
class Trial:
    model: sf.Model
    claim: dict
    is_true: bool
    shows: object  # tells whether a witness shows that the claim is false


class World:
    def __init__(self, text, define, generator):
        self.model, self.generator = sf.parse(text), generator
        self.names = {
            str(s): s for s in (*self.model.states, *self.model.parameters, *sp.symbols(["t", "C", *define]))
        }
        self.define = {self.names[name]: self.read(formula) for name, formula in define.items()}
        self.states, self.rates = list(self.model.states), sp.Matrix(list(self.model.rates.values()))
        self.symbols = [*self.model.parameters, *self.states, *sp.symbols("t C")]

    def read(self, text):
        return sp.sympify(text, self.names, rational=True)

    def function(self, exprs, module="mpmath"):
        return sp.lambdify(self.symbols, [sp.S(e).xreplace(self.define) for e in exprs], module)

    def values(self, witness):
        return [
            mpmath.mpf(repr(float(witness[s]))) if s in witness else mpmath.mpf(3) / 7 for s in self.symbols
        ]

    def altered(self, expr):
        """One slip: a sign, a factor, another symbol, a number, or one part in 1e12."""
        pick, how = self.generator.choice, self.generator.randrange(6)
        terms = [t for n in sp.preorder_traversal(expr) if n.is_Add for t in n.args] + [expr]
        term, other = pick(terms), pick(self.model.parameters)
        if expr == 0:
            return other
        if how == 0 and term.free_symbols & set(self.model.parameters):
            return _replace_once(
                expr,
                term,
                term.xreplace({pick(sorted(term.free_symbols & set(self.model.parameters), key=str)): other}),
            )
        return _replace_once(
            expr, term, term * [-1, -1, other, 1 / other, 2, 1 + sp.Rational(1, 10**12)][how]
        )

    def restyled(self, expr):
        how = self.generator.randrange(4)
        expr = sp.S(expr) if how < 3 else sp.S(expr).xreplace(self.define)
        return [expr, sp.factor, sp.expand, sp.together][how](expr) if how else expr

    def text(self, expr):
        """Half of the formulas are given in SymPy's own LaTeX, unless e would be both a name and the exponential."""
        if self.generator.random() < 0.5 and not (expr.has(sp.exp) and "e" in self.names):
            return sp.latex(expr)
        return str(expr)

    def differences(self, exprs, where=()):
        """Whether the expressions all vanish, or None if that cannot be told; and the test for a witness."""
        function, region, draw = self.function(exprs), self.function(where), random.Random(0)

        def size(values):
            return max(abs(v) for v in function(*values))

        sizes = []
        for _ in range(300):
            values = [mpmath.mpf(10) ** draw.uniform(-0.7, 0.7) for _ in self.symbols]
            try:
                if all(mpmath.im(v) == 0 and mpmath.re(v) > 0 for v in region(*values)) and all(
                    mpmath.im(v) == 0 for v in function(*values)
                ):
                    sizes.append(size(values))
            except ZeroDivisionError:
                continue
            if len(sizes) == 6:
                truth = True if max(sizes) < 1e-40 else False if max(sizes) > 1e-20 else None
                return truth, lambda witness: size(self.values(witness)) > 1e-45
        return None, None


def _replace_once(expr, old, new):
    if expr == old:
        return new
    k = next(k for k, part in enumerate(expr.args) if part == old or old in sp.preorder_traversal(part))
    return expr.func(*expr.args[:k], _replace_once(expr.args[k], old, new), *expr.args[k + 1 :])


def _one_altered(world, exprs, alter):
    exprs = [world.restyled(expr) for expr in exprs]
    if alter:
        k = world.generator.randrange(len(exprs))
        exprs[k] = world.altered(exprs[k])
    return exprs


def _real_and_positive(point):
    return [
        *(p.base for v in point.values() for p in v.atoms(sp.Pow) if p.exp == sp.S.Half),
        *(v for v in point.values() if v != 0),
    ]


def _formula_trial(world, kind, point, extra, alter):
    n, at = len(world.states), {str(x): str(v) for x, v in point.items()}
    general = world.rates.jacobian(world.states)
    there, where = (
        general.subs(point),
        _real_and_positive({x: v.xreplace(world.define) for x, v in point.items()}),
    )
    coefficients = [sp.factor(c) for c in general.charpoly().all_coeffs()]
    coefficients = [c.subs(point) for c in coefficients]
    if kind == "equilibrium":
        printed = _one_altered(world, point.values(), alter)
        residuals = world.rates.subs(dict(zip(world.states, printed, strict=True)))
        if residuals.has(sp.nan, sp.zoo):
            return None
        return {"equilibrium": dict(zip(at, map(world.text, printed), strict=True))}, world.differences(
            residuals, where
        )
    if kind in ("general", "jacobian", "hurwitz"):
        hurwitz = sp.Matrix(n, n, lambda i, j: coefficients[2 * j - i + 1] if 0 <= 2 * j - i + 1 <= n else 0)
        true = {"general": general, "jacobian": there, "hurwitz": hurwitz}[kind]
        printed = _one_altered(world, true, alter)
        rows = [[world.text(printed[i * n + j]) for j in range(n)] for i in range(n)]
        claim = {"jacobian": rows} if kind == "general" else {kind: rows, "at": at}
        return claim, world.differences(
            [a - b for a, b in zip(printed, true, strict=True)], () if kind == "general" else where
        )
    if kind == "charpoly":
        printed = _one_altered(world, coefficients[1:], alter)
        return {"charpoly": ["1", *map(world.text, printed)], "at": at}, world.differences(
            [a - b for a, b in zip(printed, coefficients[1:], strict=True)], where
        )
    if kind == "eigenvalues" and (there.is_upper or there.is_lower):
        printed, s = _one_altered(world, there.diagonal(), alter), sp.Dummy()
        parts = sp.Poly(sp.prod(s - sp.Symbol(f"v{k}") for k in range(n)), s).all_coeffs()
        parts = [c.xreplace({sp.Symbol(f"v{k}"): e for k, e in enumerate(printed)}) for c in parts]
        return {"eigenvalues": list(map(world.text, printed)), "at": at}, world.differences(
            [a - b for a, b in zip(parts, coefficients, strict=True)], where
        )
    if kind == "identity":
        (printed,) = _one_altered(world, [there.trace()], alter)
        return {"identity": [world.text(general.trace()), world.text(printed)], "at": at}, world.differences(
            [printed - there.trace()], where
        )
    t = sp.Symbol("t")
    if kind == "first_integral" and extra[0]:
        (printed,) = _one_altered(world, [world.read(extra[0])], alter)
        slope = printed.diff(t) + sum(
            printed.diff(x) * f for x, f in zip(world.states, world.rates, strict=True)
        )
        return {kind: world.text(printed)}, world.differences([slope])
    if kind == "solution" and extra[2]:
        (printed,) = _one_altered(world, [world.read(extra[2])], alter)
        return {kind: {"x": world.text(printed)}}, world.differences(
            [printed.diff(t) - world.rates[0].subs(world.states[0], printed)]
        )
    return None


def _condition_trial(world, kind, point, alter):
    """True lists are the positivity of the states, or Routh-Hurwitz unreduced; altered ones are told by sampling."""
    where = _real_and_positive({x: v.xreplace(world.define) for x, v in point.items()})
    _, *a = (sp.factor(c).subs(point) for c in world.rates.jacobian(world.states).charpoly().all_coeffs())
    true = (
        where if kind == "exists" else [*a[:1], *a[1:][-1:], *([a[0] * a[1] - a[2]] if len(a) == 3 else [])]
    )
    true = [sp.together(c) for c in true if not (sp.S(c).is_number and c > 0)]
    if not true or any(sp.cancel(c.xreplace(world.define)) == 0 for c in true):
        return None
    how, printed = world.generator.choice(["iff", "iff", "if", "only_if"]), _one_altered(world, true, alter)
    exprs = [*(where if kind == "stable" else []), None, *printed, None, *true]
    lists = [exprs[: exprs.index(None)], printed, true]

    def disagree(valid, claimed, truth):
        return valid & ((claimed & ~truth & (how != "only_if")) | (truth & ~claimed & (how != "if")))

    def shows(witness):
        values = world.values(witness)
        return disagree(
            *(
                np.bool_(all(mpmath.im(v) == 0 and mpmath.re(v) > 0 for v in world.function(part)(*values)))
                for part in lists
            )
        )

    values = 10 ** np.random.default_rng(0).normal(0, 0.8, (len(world.symbols), 4000))
    with np.errstate(all="ignore"):
        met = [
            np.all(
                [
                    np.ones(4000),
                    *(np.broadcast_to(v, 4000) > 0 for v in world.function(part, "numpy")(*values)),
                ],
                axis=0,
            )
            for part in lists
        ]
    claim = {
        f"{kind}_{how}": [f"{world.text(c)} > 0" for c in printed],
        "at": {str(x): str(v) for x, v in point.items()},
    }
    return claim, (True if not alter else False if disagree(*met).sum() > 3 else None, shows)


def _lyapunov_trial(world, point, weights, alter):
    weights = [world.read(w) for w in weights.removeprefix("volterra ").split(",")]
    if alter:
        weights[-1] *= (
            -1
            if len(weights) == 1
            else world.generator.choice([2, -1, sp.S.Half, 1 + sp.Rational(1, 10**12)])
        )
    function = sum(w * (x - v - v * sp.log(x / v)) for w, (x, v) in zip(weights, point.items(), strict=True))
    slope = sum(function.diff(x) * f for x, f in zip(world.states, world.rates, strict=True))

    def shows(witness):
        grows, height = world.function([slope, function])(*world.values(witness))
        return grows > 0 or height < 0

    return {"lyapunov": world.text(function), "at": {str(x): str(v) for x, v in point.items()}}, (
        not alter,
        shows,
    )


KINDS = ["equilibrium"] * 3 + [
    "general",
    "jacobian",
    "jacobian",
    "charpoly",
    "charpoly",
    "hurwitz",
    "eigenvalues",
    "identity",
]
KINDS += ["first_integral", "solution", "lyapunov", "exists", "exists", "stable", "stable"]


def trials(count, seed):
    generator, made = random.Random(seed), 0
    worlds = [(World(text, define, generator), points, extra) for text, define, points, *extra in MODELS]
    while made < count:
        world, points, extra = generator.choice(worlds)
        formulas, kind, alter = generator.choice(points), generator.choice(KINDS), generator.random() < 0.6
        point = dict(zip(world.states, map(world.read, formulas), strict=True))
        with mpmath.workdps(70):
            if kind in ("exists", "stable"):
                found = _condition_trial(world, kind, point, alter)
            elif kind == "lyapunov":
                found = (
                    _lyapunov_trial(world, point, extra[1], alter)
                    if extra[1] and formulas == points[-1]
                    else None
                )
            else:
                found = _formula_trial(world, kind, point, extra, alter)
        if found is not None and found[1][0] is not None:
            made += 1
            define = "; ".join(f"{name} = {meaning}" for name, meaning in world.define.items())
            yield Trial(world.model, {**found[0], **({"define": define} if define else {})}, *found[1])


def outcome(trial):
    """right, undecided, wrong or bad witness; and the verdict."""
    verdict = sf.check(trial.model, **trial.claim)
    if verdict.verdict == "undecided":
        return "undecided", verdict
    if (verdict.verdict == "holds") != trial.is_true:
        return "wrong", verdict
    with mpmath.workdps(70):
        return "right" if trial.is_true or trial.shows(verdict.witness) else "bad witness", verdict

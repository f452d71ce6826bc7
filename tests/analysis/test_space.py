"""Profiles, patches, fronts, patterns and phase planes. Figures with no derivation here are from the time map."""

import json

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

import symfish as sf

NAGUMO = "N' = N (1 - N) (N - beta)/beta + sigma diff(N, x, 2); beta < 1"
SCHNAKENBERG = "u' = a - u + u^2 v + diff(u, x, 2); v' = b - u^2 v + d diff(v, x, 2); a = 0.1; b = 0.9"


def same(a, b):
    positive = {s: sp.Symbol(s.name, positive=s.name != "z", real=True) for s in (a - b).free_symbols}
    return sp.simplify((a - b).xreplace(positive)) == 0


def least_length(potential, low, high):
    """The least length of an arch of u'' + F'(u) = 0, over its height."""

    def span(top):
        return (
            2
            * quad(
                lambda s: 2 * s * top / np.sqrt(2 * (potential(top) - potential(top * (1 - s * s)))), 0, 1
            )[0]
        )

    return minimize_scalar(span, bounds=(low, high), options={"xatol": 1e-9}).fun


def test_the_papers_profiles(analysis_of):
    large, zero, small = analysis_of("depensation_diffusion").profiles
    assert [p.verdict for p in (large, zero, small)] == ["stable", "stable", "unstable"]
    assert (large.peak("N"), large.total("N")) == pytest.approx((0.9405047, 0.8249974), abs=1e-7)
    assert max(large.error, small.error) < 1e-7
    assert zero.eigenvalues[0] == pytest.approx(-1.5 - 0.01 * np.pi**2)


def test_the_bratu_fold():
    model = sf.parse("u' = diff(u, x, 2) + lambda exp(u); 0 < x < 1; u(0, t) = 0; u(1, t) = 0")
    (fold,) = sf.bifurcations(model, {"lambda": (1, 4)}).points
    assert (fold.kind, fold.value) == ("fold", pytest.approx(3.513830719, abs=1e-7))


def test_the_local_and_steady_models_are_ordinary_ones():
    model = sf.load("depensation_diffusion")
    assert sf.local_model(model).rates == sf.load("depensation").rates
    assert len(sf.first_integrals(sf.steady_model(model))) == 1
    with pytest.raises(sf.InputError, match="local_model"):
        sf.equilibria(model)


def test_a_logistic_patch_is_set_by_the_zero_state():
    b, sigma = sp.symbols("b sigma")
    patch = sf.critical_patch(sf.load("fisher_kpp"))
    assert (patch.zero_decides, patch.kind) == (True, "zero state")
    assert same(patch.length**2, sp.pi**2 * sigma / (1 - b))
    assert patch.grows_if == (1 - b - sp.pi**2 * sigma,)


def test_a_depensation_patch_is_set_by_a_fold(analysis_of):
    patch = analysis_of("depensation_diffusion")._space.patch
    expected = 0.1 * least_length(lambda u: -0.75 * u**2 + 11 / 3 * u**3 - 2.5 * u**4, 0.4, 0.9)
    assert (patch.length, patch.kind, patch.value) == (None, "fold", pytest.approx(expected, rel=1e-7))
    assert 0.01 / patch.value**2 == pytest.approx(0.1415815, abs=1e-7)


def test_a_weak_allee_effect_persists_below_the_linear_length():
    patch = sf.critical_patch(sf.parse("N' = N (1 - N) (N + 0.2) + diff(N, x, 2)"))
    assert float(patch.length) == pytest.approx(np.pi / 0.2**0.5)
    expected = least_length(lambda u: 0.1 * u**2 + 0.8 / 3 * u**3 - u**4 / 4, 0.1, 0.9)
    assert (patch.zero_decides, patch.value) == (False, pytest.approx(expected, rel=1e-7))


@pytest.mark.parametrize(
    "text",
    [
        "N' = N (1 - N) + 2 diff(N, x, 2); N(0, t) = 0; N_x(L, t) = -3 N(L, t)",
        "N' = N (1 - N) + diff(N, x, 2); N(L, t) = 0",
        "J' = 2 A - 2 J + diff(J, x, 2); A' = J - 0.3 A - A^2; J(0, t) = 0; J(L, t) = 0",
        "J' = 2 A - 2 J + diff(J, x, 2); A' = J - 0.3 A - A^2 + 0.1 diff(A, x, 2); J(L, t) = 0; A(L, t) = 0",
    ],
)
def test_at_the_critical_length_the_zero_state_is_neutral(text):
    model = sf.parse(f"{text}; 0 < x < L")
    patch = sf.critical_patch(model)
    assert float(patch.length) == pytest.approx(patch.value)
    roots = [sf.steady_profiles(model.with_values(L=k * patch.value), rtol=1e-4)[-1] for k in (0.99, 1.01)]
    assert [(p.values.max(), p.verdict) for p in roots] == [(0, "stable"), (0, "unstable")]


def test_the_cubic_front():
    (beta, sigma, z), waves = sp.symbols("beta sigma z"), sf.travelling_waves(sf.parse(NAGUMO))
    (wave,) = waves
    assert same(wave.speed, (1 - 2 * beta) * sp.sqrt(sigma / (2 * beta)))
    assert same(wave.profile, 1 / (1 + sp.exp(z / sp.sqrt(2 * sigma * beta))))
    assert (wave.kind, wave.advances_if) == ("bistable", (1 - 2 * beta,))
    N, v = waves.equation.states
    along = {N: wave.profile, v: wave.profile.diff(z), waves.speed: wave.speed}
    residual = waves.equation.rates[v].subs(along) - wave.profile.diff(z, 2)
    assert abs(residual.subs({beta: 0.3, sigma: 2, z: 0.7})) < 1e-14


@settings(max_examples=5)
@given(st.floats(0.05, 0.95), st.floats(0.01, 10))
def test_a_simulated_cubic_front_has_the_formulas_speed(beta, sigma):
    (wave,) = sf.travelling_waves(sf.parse(NAGUMO).with_values(beta=round(beta, 2), sigma=round(sigma, 2)))
    assert wave.simulated == pytest.approx(wave.value, rel=5e-3, abs=1e-4)


@pytest.mark.parametrize(
    ("rate", "kind", "speed"),
    [
        ("N (1 - N) - 0.75 N", "pulled", 1),
        ("N (1 - N) (1 + N)", "pulled", 2),
        ("N (1 - N) (1 + 8 N)", "pushed", 2.5),  # Hadeler and Rothe
        ("N^2 (1 - N)", "pushed", 0.5**0.5),  # Zeldovich
        ("N (1 - N^2) (1 + 5 N^2)", "pushed", 8 / 15**0.5),  # U' = -k U (1 - U^2), with 3 k^2 = 5
        ("N (1 - N^2) (N^2 - 0.1)", "bistable", 0.7 / 3**0.5),  # the same, with 3 k^2 = 1
    ],
)
def test_known_speeds(rate, kind, speed):
    wave = sf.travelling_waves(sf.parse(f"N' = {rate} + diff(N, x, 2)"))[0]
    assert (wave.kind, wave.value) == (kind, pytest.approx(speed, rel=1e-6))
    assert wave.simulated == pytest.approx(speed, rel=5e-3)


def test_a_double_root_gives_zeldovichs_front():
    model = sf.parse("u' = D u_xx + r u^2 (1 - u/K); D = 2; r = 3; K = 3")
    (wave,) = sf.travelling_waves(model)
    assert wave.kind == "pushed" and wave.profile is not None
    assert float(wave.speed.subs(model.values)) == pytest.approx(3) == wave.value
    assert wave.simulated == pytest.approx(3, rel=3e-3)


@pytest.mark.parametrize("leak", [0.2, 0.45])
def test_a_leaky_end_holds_an_unstable_peak(leak):
    """In a long habitat it is nearly the homoclinic orbit, whose peak is a zero of the rate's integral."""
    model = sf.parse(f"""n' = 1.5 n_xx + 0.3 n (1 - n/80) (n/10 - 1) - 0.1 n; 0 < x < 30
        n(0, t) = 0; n_x(30, t) = -{leak} n(30, t)""")
    profiles = sf.steady_profiles(model)
    assert [p.verdict for p in profiles] == ["stable", "stable", "unstable"] and not profiles.notes
    assert profiles[2].peak("n") == pytest.approx(
        np.roots([-0.000375 / 4, 0.03375 / 3, -0.2]).min(), rel=1e-5
    )


def test_fronts_of_two_species():
    text = "u' = u (1 - u) - u v + diff(u, x, 2); v' = a u v - v + D diff(v, x, 2); D = 0.5; a = 2"
    wave = sf.travelling_waves(sf.parse(text))[0]
    assert same(wave.speed**2, 4 * sp.Symbol("D") * (sp.Symbol("a") - 1))
    assert wave.simulated == pytest.approx(2**0.5, rel=5e-3)
    # v follows u and does not act on it, so the speed is that of u's own cubic.
    text = "u' = u (1 - u) (u - 0.2) + diff(u, x, 2); v' = u - v + 2 diff(v, x, 2)"
    (wave,) = sf.travelling_waves(sf.parse(text))
    assert (wave.speed, wave.value) == (None, pytest.approx(0.6 / 2**0.5, rel=1e-5))


def test_the_brusselators_turing_threshold():
    text = "u' = a - (b + 1) u + u^2 v + D1 diff(u, x, 2); v' = b u - u^2 v + D2 diff(v, x, 2)"
    found, (a, b, d1, d2) = sf.turing(sf.parse(text)), sp.symbols("a b D1 D2")
    (conditions,) = found.unstable_if
    threshold = {b: (1 + a * sp.sqrt(d1 / d2)) ** 2}
    assert same(conditions[-1].subs(threshold), 0)
    assert same(found.critical_wavenumber.subs(threshold) ** 2, a / sp.sqrt(d1 * d2))


@pytest.mark.parametrize(
    "text",
    [
        "u' = a - u + u^2 v + diff(u, x, 2); v' = b - u^2 v + d diff(v, x, 2)",
        "u' = a - u + u^2 v; v' = b - u^2 v + d diff(v, x, 2)",
        "u' = a - u + u^2 v + diff(u, x, 2); v' = b - u^2 w + d diff(v, x, 2); w' = c (v - w) + e diff(w, x, 2)",
    ],
)
def test_turing_conditions_agree_with_eigenvalues(text):
    model, rng, seen = sf.parse(text), np.random.default_rng(0), set()
    found = sf.turing(model)
    pieces = [
        found.local.conditions,
        found.local.jacobian,
        found.unstable_if,
        list(model.space.diffusion.values()),
    ]
    numbers = sp.lambdify(model.parameters, pieces)
    for values in (
        10 ** rng.uniform(-1.3, 1.8, (400, len(model.parameters)))
        * np.r_[0.05, 0.3, [1] * 3][: len(model.parameters)]
    ):
        stable_if, jacobian, options, d = numbers(*values)
        if all(c > 0 for c in stable_if):
            ripples = jacobian - np.geomspace(1e-4, 1e5, 3000)[:, None, None] * np.diag(d)
            grows = np.linalg.eigvals(ripples).real.max() > 0
            assert grows == any(all(c > 0 for c in option) for option in options), values
            seen.add(grows)
    assert seen == {True, False}


def test_a_growing_mode_grows_in_a_run_as_the_dispersion_relation_says():
    model = sf.parse(f"{SCHNAKENBERG}; d = 20; 0 < x < 30; u(x, 0) = 1 + 1e-6 cos(5 pi x/30); v(x, 0) = 0.9")
    found, heights = sf.turing(model), sf.simulate(model, [15, 20], rtol=1e-9)["u"][:, 0] - 1
    assert found.modes == (3, 4, 5, 6, 7)
    assert np.log(heights[1] / heights[0]) / 5 == pytest.approx(found.growth(np.pi / 6), rel=5e-3)


def test_saddles_and_a_centre():
    plane, (N, v, beta, sigma) = sf.phase_plane(sf.parse(NAGUMO)), sp.symbols("N v beta sigma")
    assert {p.point["N"]: p.kind for p in plane.points} == {0: "saddle", 1: "saddle", beta: "centre"}
    assert same(
        plane.integral, sigma * v**2 / 2 + (N**3 * (1 + beta) / 3 - beta * N**2 / 2 - N**4 / 4) / beta
    )


def test_imaginary_eigenvalues_alone_make_no_centre():
    (point,) = sf.phase_plane(sf.parse("x' = -y - x^3; y' = x")).points
    assert point.kind == "centre or focus"


def test_analyze_has_profiles_and_waves(cli):
    data = json.loads(cli("analyze", "fisher_kpp", "--json")[1])
    assert [p["verdict"] for p in data["profiles"]] == ["stable", "unstable"]
    assert len(data["profiles"][0]["x"]) == len(data["profiles"][0]["state"]["N"])
    assert (data["waves"][0]["speed"], data["waves"][0]["profile"]) == ("2*sqrt(sigma*(1 - b))", None)


def test_analyze_without_values_or_in_a_varying_habitat():
    assert "has no value" in repr(sf.analyze(sf.parse(f"{NAGUMO}; 0 < x < 1")))
    varying = sf.analyze(sf.parse("N' = N (1 - N) - 2 heaviside(x - 3) N + diff(N, x, 2); 0 < x < 6"))
    assert (varying.waves, varying.profiles[0].verdict) == (None, "stable")

"""Claims about spatial models and about yields."""

import pytest
import sympy as sp

import symfish as sf

NAGUMO = sf.parse("N' = N (1 - N) (N - a) + D diff(N, x, 2); a < 1")
FISHER = sf.parse("N' = r N (1 - N) + D diff(N, x, 2); 0 < x < L; N(0, t) = 0; N(L, t) = 0")
BUDWORM = sf.parse("N' = 0.5 N (1 - N/10) - N^2/(1 + N^2) + diff(N, x, 2)")
SCHAEFER = {"effort": "E", "catch": "q E x", "price": "p", "cost": "c"}
MARKET = sf.Model(sf.load("gordon_schaefer").rates, dict(zip(sp.symbols("p c"), (2, 0.5), strict=True)))


def test_dawed_koya():
    check = sf.check("dawed_koya")
    failed = ["4.2, MSY", "Figure 4", "(8)", "4.2.2, profile", "J(beta, 0)", "(17), (18)", "V, N1 is stable"]
    assert [claim.label for claim in check if claim.verdict != "holds"] == failed
    assert all(check[label].verdict == "fails" for label in failed)
    beta, sigma, z = sp.symbols("beta sigma z")
    profile = check["4.2.2, profile"]
    assert "solves the wave equation, but it has a pole at z = 0" in profile.reason
    assert (profile.correct - 1 / (1 + sp.exp(z / sp.sqrt(2 * sigma * beta)))).equals(0)
    assert sp.simplify(check["J(beta, 0)"].correct[1][0] - (beta - 1) / sigma) == 0
    assert float(check["4.2, MSY"].correct[sp.Symbol("b")].subs(beta, 0.1)) == pytest.approx(1.843703)


@pytest.mark.parametrize(
    ("model", "claim", "verdict"),
    [
        (NAGUMO, {"wave_speed": "sqrt(D/2) (1 - 2 a)"}, "holds"),
        (NAGUMO, {"wave_speed": "sqrt(2 D) (1 - 2 a)"}, "fails"),
        (FISHER, {"wave_speed": "2 sqrt(r D)"}, "holds"),
        (BUDWORM, {"wave_speed": "0.2745"}, "holds"),
        (BUDWORM, {"wave_speed": "0.2475"}, "fails"),
        (NAGUMO, {"advances_iff": ["2 a < 1"]}, "holds"),
        (NAGUMO, {"advances_iff": ["3 a < 1"]}, "fails"),
        (NAGUMO, {"wave_profile": "1/(1 + 3 exp(z/sqrt(2 D)))"}, "holds"),
        (NAGUMO, {"wave_profile": "(1 - tanh(s/sqrt(8 D)))/2", "speed": "sqrt(D/2) (1 - 2 a)"}, "holds"),
        (NAGUMO, {"wave_profile": "1/(1 + exp(z/sqrt(2 D)))", "speed": "sqrt(D/2) (2 a - 1)"}, "fails"),
        (NAGUMO, {"wave_profile": "1/(1 + exp(z/sqrt(D)))"}, "fails"),
        (NAGUMO, {"wave_profile": "1/(1 - 3 exp(z/sqrt(2 D)))"}, "fails"),
        (FISHER, {"wave_profile": "1/(1 + exp(z sqrt(r/(6 D))))^2", "speed": "5 sqrt(r D/6)"}, "holds"),
        (FISHER, {"wave_profile": "1/(1 - exp(z sqrt(r/(6 D))))^2"}, "fails"),
        (FISHER, {"critical_length": "pi sqrt(D/r)"}, "holds"),
        (FISHER, {"critical_length": "pi sqrt(r/D)"}, "fails"),
        (FISHER, {"grows_iff": ["D < r L^2/pi^2"]}, "holds"),
        (FISHER, {"grows_iff": ["D < r L^2/pi"]}, "fails"),
        (FISHER, {"rate": {"N": "r N - r N^2 + diff(D diff(N, x), x)"}}, "holds"),
        (FISHER, {"scaled": {"N": "N (1 - N) + D N_xx/(r L^2)"}, "scales": {"t": "1/r", "x": "L"}}, "holds"),
        (FISHER, {"scaled": {"N": "N (1 - N) + D N_xx/(r L)"}, "scales": {"t": "1/r", "x": "L"}}, "fails"),
        (FISHER, {"point_kind": "centre", "at": "(0, 0)", "system": "steady"}, "holds"),
        (FISHER, {"point_kind": "centre", "at": "(1, 0)", "system": "steady"}, "fails"),
        (FISHER, {"fold": {"r": 1}}, "undecided"),
        ("rosenzweig_macarthur", {"point_kind": "centre", "at": "coexistence"}, "fails"),
        (sf.parse("x' = -y - x^3; y' = x"), {"point_kind": "centre", "at": "(0, 0)"}, "undecided"),
        (MARKET, {"mey": {"E": "(r/(2 q)) (1 - c/(p q K))"}, **SCHAEFER}, "holds"),
        (MARKET, {"open_access": {"E": "(r/q) (1 + c/(p q K))"}, **SCHAEFER}, "fails"),
        ("depensation", {"msy": {"b": 1.8437, "catch": 1.2623}, "effort": "b", "catch": "b N"}, "holds"),
    ],
)
def test_a_verdict(model, claim, verdict):
    assert sf.check(model, **claim).verdict == verdict

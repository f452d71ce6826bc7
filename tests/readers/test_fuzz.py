"""Bad input gives a clear error. benchmarks/fuzz.py runs many more cases, under caps on time and memory."""

from random import Random

import pytest
import sympy as sp
from fuzzing import SEEDS, damaged, extreme, padded, read

import symfish as sf


@pytest.mark.parametrize("kind", SEEDS)
def test_damaged_files_are_read_or_refused_with_a_place(kind, tmp_path):
    texts = [damaged(kind, Random(seed)) for seed in range(60 if kind == "claims" else 200)]
    texts += [padded(kind, Random(seed), 400) for seed in range(20)]
    texts += [extreme(kind, Random(seed)) for seed in range(100) if kind in ("text", "xppaut")]
    refused = []
    for text in [*SEEDS[kind], *texts]:
        try:
            read(kind, text, tmp_path)
        except sf.InputError as error:
            assert error.place is not None, text
            refused.append(text)
    assert 0 < len(refused) < len(texts) and not set(refused) & set(SEEDS[kind])


def doubling(line, count=40):
    return "\n".join(line.format(k + 1, k) for k in range(count))


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("text", "x' = a^a^a; a = 9"),
        ("text", "x' = x(t - 2^a); a = 1e99"),
        ("text", "x' = x; x(0) = exp(exp(exp(a))); a = 9"),
        ("text", "x' = " + "*".join(["1e999"] * 2000)),
        ("text", "x' = " + " ".join(f"sqrt({10**200 + k})" for k in range(8))),
        ("text", "x' = " + "(1 + " * 30 + "pi" + ")^(1/3)" * 30),
        ("text", "x' = a40; a0 = 9\n" + doubling("a{0} = a{1}^999 x")),
        ("text", "x' = max(cosh(x^99), 2)"),
        ("text", "x' = " + "a" * 50_000),
        ("latex", r"\dot{x} = " + r"\sqrt[" * 2000),
        ("xppaut", "x'=9^(9^9)"),
        ("xppaut", "x'=a^(a^a)\npar a=9"),
        ("xppaut", "x'=sum(0,1e9)of(x)"),
        ("xppaut", "x'=a99\na0=x\na[1..99]=a[j-1]*(1+a[j-1])"),
        ("xppaut", "x'=" + "(" * 5000),
        ("xppaut", "x'=1\naux a[1..9000]=unknown[j]"),
        ("claims", "a = " + "[" * 5000),
        ("claims", doubling("a{0} = {1}", 2000)),
    ],
    ids=lambda value: value[:24],
)
def test_what_would_never_end_is_refused(kind, text, tmp_path):
    with pytest.raises(sf.InputError, match=r"limit|more than|not declared|not valid TOML"):
        read(kind, text, tmp_path)


def test_new_values_are_checked_too():
    model = sf.parse("x' = a^a^a - x; a = 1")
    with pytest.raises(sf.InputError, match="beyond the limit"):
        model.with_values(a=9)
    with pytest.raises(sf.InputError, match="million digits"):
        sf.check(sf.parse("x' = a - x"), value="a^a^a = 1", set={"a": 9})
    interest = sf.parse("x' = (1 + i)^n - x; i = 0.0001; n = 3650; x(0) = 0")
    assert sf.simulate(interest, [40])["x"][0] == pytest.approx(1.0001**3650)


@pytest.mark.parametrize("form", ["heaviside(tanh({}))", "mod({}, 3)", "abs(exp({}) - 2)", "erf(cosh({}))"])
def test_a_long_argument_is_not_multiplied_out(form):
    product = " ".join(f"(x + a{k})" for k in range(14))
    (rate,) = sf.parse("x' = " + form.format(product)).rates.values()
    (plain,) = sf.parse("x' = " + form.format("1")).rates.values()
    assert float(rate.xreplace(dict.fromkeys(rate.free_symbols, sp.S.Half))) == pytest.approx(float(plain))


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        ({"rate": {"x": "exp((x + K)^9)"}}, "fails"),
        ({"rate": {"x": "(1e400 + 1)^(x^99)"}}, "fails"),
        ({"rate": {"x": "mod(exp(floor(x)), 7)"}}, "fails"),
        ({"value": "exp((999 r)^2) = 1"}, "undecided"),
    ],
)
def test_a_claim_with_huge_numbers_gets_a_short_verdict(claim, verdict):
    found = sf.check(sf.parse("x' = r x (1 - x/K); r = 1; K = 4"), **claim)
    assert found.verdict == verdict and len(str(found)) < 1000

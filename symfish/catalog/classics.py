"""Textbook models. Their values are illustrations, not estimates."""

import sympy as sp

from symfish.catalog.entry import entry
from symfish.catalog.terms import holling_i, holling_ii, leslie_gower, logistic, schaefer_harvest
from symfish.model.delays import delayed
from symfish.model.model import Model
from symfish.model.space import diffusion

_ILLUSTRATIVE = "The values are the catalogue's own illustration."
x, y, z, r, K, a, e, d, A = sp.symbols("x y z r K a e d A")


def gordon_schaefer() -> Model:
    q, E = sp.symbols("q E")
    return entry(
        {x: logistic(x, r, K) - schaefer_harvest(x, E, q)},
        {
            x: (10, "fish stock"),
            r: (0.8, "growth rate"),
            K: (100, "carrying capacity"),
            q: (0.01, "catchability"),
            E: (20, "fishing effort"),
        },
        definitions={"catch": schaefer_harvest(x, E, q)},
        title="The Gordon-Schaefer fishery",
        source="Gordon (1954) and Schaefer (1954)",
        notes=[_ILLUSTRATIVE],
    )


def fisher_kpp() -> Model:
    N, x, b, sigma = sp.symbols("N x b sigma")
    return entry(
        {N: logistic(N, 1, 1) - b * N + diffusion(N, sigma, x)},
        {
            N: (sp.sin(sp.pi * x), "stock, as a share of the carrying capacity"),
            b: (0.5, "scaled fishing effort"),
            sigma: (0.01, "scaled diffusion"),
        },
        space={x: (0, 1)},
        ends={N: (0, 0)},
        title="A harvested logistic stock, in a patch with hostile surroundings",
        source="Neubert, Marine reserves and optimal harvesting, Ecology Letters 6, 2003",
        notes=["The equation is scaled, and the values are illustrative."],
    )


def lotka_volterra() -> Model:
    return entry(
        {x: r * x - holling_i(x, y, a), y: e * holling_i(x, y, a) - d * y},
        {
            x: (5, "prey"),
            y: (1, "predators"),
            r: (1, "prey growth rate"),
            a: (0.5, "attack rate"),
            e: (0.4, "conversion efficiency"),
            d: (0.3, "predator death rate"),
        },
        title="The Lotka-Volterra predator-prey model",
        source="Lotka (1925) and Volterra (1926)",
        notes=[_ILLUSTRATIVE],
    )


def rosenzweig_macarthur() -> Model:
    return entry(
        {x: logistic(x, r, K) - holling_ii(x, y, a, A), y: e * holling_ii(x, y, a, A) - d * y},
        {
            x: (5, "prey"),
            y: (1, "predators"),
            r: (1, "prey growth rate"),
            K: (10, "carrying capacity"),
            a: (1, "greatest predation rate"),
            A: (3, "half-saturation stock"),
            e: (0.5, "conversion efficiency"),
            d: (0.3, "predator death rate"),
        },
        title="The Rosenzweig-MacArthur predator-prey model",
        source="Rosenzweig and MacArthur (1963), with logistic prey and a Holling type II response",
        notes=[_ILLUSTRATIVE],
    )


def holling_tanner() -> Model:
    s, h = sp.symbols("s h")
    return entry(
        {x: logistic(x, r, K) - holling_ii(x, y, a, A), y: leslie_gower(y, s, x, h)},
        {
            x: (5, "prey"),
            y: (1, "predators"),
            r: (1, "prey growth rate"),
            K: (10, "carrying capacity"),
            a: (1, "greatest predation rate"),
            A: (2, "half-saturation stock"),
            s: (0.2, "predator growth rate"),
            h: (1, "prey needed to support one predator"),
        },
        title="The Holling-Tanner predator-prey model",
        source="Tanner (1975)",
        notes=[_ILLUSTRATIVE],
    )


def competition() -> Model:
    r1, r2, K1, K2, a12, a21 = sp.symbols("r1 r2 K1 K2 alpha12 alpha21")
    return entry(
        {x: r1 * x * (1 - (x + a12 * y) / K1), y: r2 * y * (1 - (y + a21 * x) / K2)},
        {
            x: (10, "first species"),
            y: (10, "second species"),
            r1: (1, "growth rate of the first"),
            r2: (0.8, "growth rate of the second"),
            K1: (100, "carrying capacity of the first"),
            K2: (80, "carrying capacity of the second"),
            a12: (0.6, "effect of the second on the first"),
            a21: (0.5, "effect of the first on the second"),
        },
        title="Lotka-Volterra competition",
        source="Volterra (1926) and Gause (1934)",
        notes=[_ILLUSTRATIVE],
    )


def food_chain() -> Model:
    a1, a2, e1, e2, d1, d2 = sp.symbols("a1:3 e1:3 d1:3")
    grazing, predation = holling_i(x, y, a1), holling_i(y, z, a2)
    return entry(
        {x: logistic(x, r, K) - grazing, y: e1 * grazing - predation - d1 * y, z: e2 * predation - d2 * z},
        {
            x: (5, "prey"),
            y: (1, "middle predators"),
            z: (1, "top predators"),
            r: (1, "prey growth rate"),
            K: (10, "carrying capacity"),
            a1: (0.5, "attack rate of the middle predators"),
            a2: (0.4, "attack rate of the top predators"),
            e1: (0.4, "conversion efficiency of the middle predators"),
            e2: (0.25, "conversion efficiency of the top predators"),
            d1: (0.3, "death rate of the middle predators"),
            d2: (0.1, "death rate of the top predators"),
        },
        title="A three-level food chain",
        source="The Lotka-Volterra chain with logistic prey, as in Gard and Hallam (1979)",
        notes=[_ILLUSTRATIVE],
    )


def sir() -> Model:
    S, I, R, N, beta, gamma, mu = sp.symbols("S I R N beta gamma mu")
    infection = beta * S * I / N
    return entry(
        {S: mu * N - infection - mu * S, I: infection - gamma * I - mu * I, R: gamma * I - mu * R},
        {
            S: (99, "susceptible"),
            I: (1, "infectious"),
            R: (0, "recovered"),
            N: (100, "population size"),
            beta: (0.5, "transmission rate"),
            gamma: (0.1, "recovery rate"),
            mu: (0.01, "birth and death rate"),
        },
        title="The SIR epidemic with births and deaths",
        source="Kermack and McKendrick (1927), with vital dynamics",
        notes=[_ILLUSTRATIVE],
    )


def hutchinson() -> Model:
    N, tau = sp.symbols("N tau")
    return entry(
        {N: r * N * (1 - delayed(N, tau) / K)},
        {
            N: (0.5, "population"),
            r: (1, "growth rate"),
            K: (1, "carrying capacity"),
            tau: (1, "delay in the effect of crowding"),
        },
        title="Hutchinson's delayed logistic equation",
        source="Hutchinson (1948)",
        notes=[_ILLUSTRATIVE],
    )


def mackey_glass() -> Model:
    beta, gamma, n, tau = sp.symbols("beta gamma n tau")
    return entry(
        {x: beta * delayed(x, tau) / (1 + delayed(x, tau) ** n) - gamma * x},
        {
            x: (0.5, "density"),
            beta: (2, "greatest rate of production"),
            gamma: (1, "rate of loss"),
            n: (10, "steepness of the feedback"),
            tau: (2, "time to mature"),
        },
        title="The Mackey-Glass equation",
        source="Mackey and Glass (1977)",
        notes=[_ILLUSTRATIVE],
    )

"""Fishery models from published papers, with the papers' own values."""

import sympy as sp

from symfish.catalog.entry import entry
from symfish.catalog.terms import (
    critical_depensation,
    exchange,
    holling_i,
    holling_ii,
    leslie_gower,
    logistic,
    schaefer_harvest,
)
from symfish.model.delays import delayed
from symfish.model.model import Model
from symfish.model.space import diffusion


def prey_reserve() -> Model:
    N1, N2, P, K1, K2, E, r1, r2, m1, m2, q, d = sp.symbols("N1 N2 P K1 K2 E r1 r2 m1 m2 q d")
    beta1, beta2, alpha1, alpha2, sigma = sp.symbols("beta1 beta2 alpha1 alpha2 sigma")
    inflow = exchange(N1, N2, beta1, beta2)
    return entry(
        {
            N1: logistic(N1, r1, K1) + inflow - holling_i(N1, P, m1) - schaefer_harvest(N1, E, q),
            N2: logistic(N2, r2, K2) - inflow - holling_i(N2, P, m2),
            P: P * (-d - sigma * P + alpha1 * N1 + alpha2 * N2),
        },
        {
            N1: (50, "prey in the fished zone"),
            N2: (50, "prey in the reserve"),
            P: (45, "predators, which range over both zones"),
            K1: (110, "carrying capacity of the fished zone"),
            K2: (100, "carrying capacity of the reserve"),
            E: (2, "fishing effort"),
            r1: (3, "prey growth rate in the fished zone"),
            r2: (1.5, "prey growth rate in the reserve"),
            beta1: (0.5, "migration rate into the reserve"),
            beta2: (0.4, "migration rate out of the reserve"),
            m1: (0.3, "prey loss to predators in the fished zone"),
            m2: (0.2, "prey loss to predators in the reserve"),
            alpha1: (0.03, "predator gain from prey in the fished zone"),
            alpha2: (0.02, "predator gain from prey in the reserve"),
            q: (0.01, "catchability"),
            sigma: (0.05, "competition among predators"),
            d: (0.6, "predator death rate"),
        },
        definitions={"catch": schaefer_harvest(N1, E, q)},
        title="A fishery with a prey reserve and a predator",
        source="Olowu, Nwaoburu and Ekaka-a, Simulation analysis of a migration rate in the dynamics of "
        "fishery with prey reserve and harvesting, equations (1)-(3) and Table 2; after Khamis et al. (2011)",
        notes=["Time is in months, as in the paper's Tables 3 and 4."],
    )


def marine_reserve() -> Model:
    x, y, z, r, s, m, n, q, E, sigma, alpha, gamma = sp.symbols("x y z r s m n q E sigma alpha gamma")
    inflow = exchange(x, y, sigma / alpha, sigma / (1 - alpha))
    return entry(
        {
            x: r * x * (1 - x - y) + inflow - holling_i(x, z, m),
            y: r * y * (1 - x - y) - inflow - holling_i(y, z, n) - schaefer_harvest(y, E, q),
            z: leslie_gower(z, s, x + y, gamma),
        },
        {
            x: (2, "fish in the reserve"),
            y: (4, "fish in the open area"),
            z: (2, "predators"),
            r: (0.3, "growth and competition rate of the fish"),
            s: (0.1, "growth rate of the predators"),
            m: (1, "predation rate in the reserve"),
            n: (1, "predation rate in the open area"),
            q: (0.0025, "catchability"),
            E: (95, "fishing effort"),
            sigma: (0.2, "mobility of the fish"),
            alpha: (0.5, "share of the habitat that is reserved"),
            gamma: (0.95, "ratio of prey to predators at equilibrium"),
        },
        assume=[alpha < 1],
        definitions={"catch": schaefer_harvest(y, E, q)},
        title="A marine reserve with a Leslie-Gower predator",
        source="Nwachukwu, Ekaka-a and Atsu, Simulation modeling of the sensitivity analysis of differential "
        "effects of the intrinsic growth rate of a fish population, equations (3.1)-(3.4); after Kar and "
        "Chakraborty (2009)",
        notes=[
            "The paper calls 1 − α the size of the open area, so its σ/(α − 1) is read as σ/(1 − α).",
            "The factor y in the numerator of (3.3) is read as γ, as the paper's own list of terms has it.",
            "As in the paper, r stands for r1, r2, β1, β2, μ1 and μ2, and s for r3.",
            "The paper gives no value for α. The catalogue takes 0.5.",
        ],
    )


def tilapia_perch() -> Model:
    x, y, xR, yR, ET, EN, A = sp.symbols("x y x_R y_R E_T E_N A")
    g1, g2, g3, g4, k1, k2, k3, k4, s1, s2, s3, s4 = sp.symbols("gamma1:5 k1:5 sigma1:5")
    b1, b2, f1, f2, mu1, mu2 = sp.symbols("beta1:3 phi1:3 mu1:3")
    d1, d2, q1, q2, p1, p2, c1, c2 = sp.symbols("d1:3 q1:3 p1:3 c1:3")
    tilapia_loss = schaefer_harvest(x, ET, q1) + d1 * x + s1 * x
    perch_loss = schaefer_harvest(y, EN, q2) + d2 * y + s2 * y
    return entry(
        {
            x: logistic(x, g1, k1) - holling_ii(x, y, b1, A) - tilapia_loss + f1 * xR,
            y: logistic(y, g2, k2) + holling_ii(x, y, b2, A) - perch_loss + f2 * yR,
            xR: logistic(xR, g3, k3) - f1 * xR - s3 * xR,
            yR: logistic(yR, g4, k4) - f2 * yR - s4 * yR,
            ET: mu1 * (p1 * q1 * x - c1) * ET,
            EN: mu2 * (p2 * q2 * y - c2) * EN,
        },
        {
            x: (40000, "tilapia in the fished zone"),
            y: (40000, "Nile perch in the fished zone"),
            xR: (40000, "tilapia in the reserve"),
            yR: (40000, "Nile perch in the reserve"),
            ET: (1.2, "effort on tilapia"),
            EN: (1.5, "effort on Nile perch"),
            g1: (0.8, "growth rate of fished tilapia"),
            g2: (0.65, "growth rate of fished perch"),
            g3: (0.9, "growth rate of reserve tilapia"),
            g4: (0.9, "growth rate of reserve perch"),
            k1: (600000, "carrying capacity of fished tilapia"),
            k2: (500000, "carrying capacity of fished perch"),
            k3: (600000, "carrying capacity of reserve tilapia"),
            k4: (500000, "carrying capacity of reserve perch"),
            b1: (5e-6, "greatest predation rate"),
            b2: (3e-6, "greatest gain of perch from predation"),
            A: (60000, "half-saturation stock of predation"),
            d1: (0.2, "tilapia deaths from pollution"),
            d2: (0.2, "perch deaths from pollution"),
            q1: (5e-6, "catchability of tilapia"),
            q2: (1.2e-5, "catchability of perch"),
            mu1: (0.1, "response of tilapia effort to profit"),
            mu2: (0.12, "response of perch effort to profit"),
            p1: (750, "price of tilapia"),
            p2: (700, "price of perch"),
            c1: (500, "cost of effort on tilapia"),
            c2: (500, "cost of effort on perch"),
            f1: (0.5, "migration of tilapia out of the reserve"),
            f2: (0.5, "migration of perch out of the reserve"),
            s1: (0.2, "natural death rate of fished tilapia"),
            s2: (0.2, "natural death rate of fished perch"),
            s3: (0.1, "natural death rate of reserve tilapia"),
            s4: (0.1, "natural death rate of reserve perch"),
        },
        title="Tilapia and Nile perch with reserves and dynamic effort",
        source="Umar and Musa, On the stability of the interior equilibrium point of a bioeconomic model of "
        "prey-predator interaction with constant harvesting and reserve zones, equations (1)-(6) and Table 3",
        notes=[
            "E1 and E2 in (1)-(6) are read as the states E_T and E_N, as the paper's Jacobian (10) takes them.",
            "The efforts start at Table 3's 1.2 and 1.5, and the stocks as in the paper's Example 1.",
        ],
    )


def depensation() -> Model:
    N, beta, b = sp.symbols("N beta b")
    return entry(
        {N: critical_depensation(N, 1, 1, beta) - b * N},
        {
            N: (0.5, "stock, as a share of the carrying capacity"),
            beta: (0.1, "critical stock, as a share of the carrying capacity"),
            b: (0.5, "scaled fishing effort"),
        },
        assume=[beta < 1],
        definitions={"catch": b * N},
        title="A harvested stock with critical depensation",
        source="Dawed and Koya, Critical depensation growth function and harvesting, IOSR Journal of "
        "Mathematics 15(5), 2019, equation (6)",
        notes=[
            "This is the paper's local model: the scaled equation (6) without diffusion and with uniform effort.",
            "The values are those of its Figure 3. It gives no start; the catalogue takes 0.5.",
        ],
    )


def depensation_diffusion() -> Model:
    N, x, beta, b, sigma = sp.symbols("N x beta b sigma")
    return entry(
        {N: critical_depensation(N, 1, 1, beta) - b * N + diffusion(N, sigma, x)},
        {
            N: (sp.sin(sp.pi * x), "stock, as a share of the carrying capacity"),
            beta: (0.1, "critical stock, as a share of the carrying capacity"),
            b: (0.5, "scaled fishing effort"),
            sigma: (0.01, "scaled diffusion"),
        },
        space={x: (0, 1)},
        ends={N: (0, 0)},
        assume=[beta < 1],
        title="A harvested stock with critical depensation, in a patch",
        source="Dawed and Koya, Critical depensation growth function and harvesting, IOSR Journal of "
        "Mathematics 15(5), 2019, equations (6) and (7)",
        notes=[
            "The effort b is uniform here. `harvest` lets it vary in space.",
            "The values are those of the paper's Figure 3. It gives no start; the catalogue takes sin(πx).",
        ],
    )


def delayed_reserve() -> Model:
    x1, x2, g1, g2, a1, a2, E, tau = sp.symbols("x1 x2 gamma1 gamma2 a1 a2 E tau")
    return entry(
        {
            x1: x1 * (1 - x1**g1) - a1 * x1 + a2 * x2,
            x2: x2 * (1 - delayed(x2, tau) ** g2) + a1 * x1 - a2 * x2 - E * x2,
        },
        {
            x1: (0.5, "stock in the reserve"),
            x2: (0.5, "stock in the fished area"),
            g1: (1, "exponent of crowding in the reserve"),
            g2: (1, "exponent of crowding in the fished area"),
            a1: (0.1, "migration out of the reserve"),
            a2: (0.1, "migration into the reserve"),
            E: (0.2, "fishing effort"),
            tau: (2.5, "time to mature"),
        },
        definitions={"catch": E * x2},
        title="A reserve beside a fished area with a maturation delay",
        source="Miguel, Ponosov and Shindiapin, Mathematical models of partly protected fish populations",
        notes=[
            "The paper writes h for both the delay and the harvest. Here the delay is τ, "
            "and the harvest, which it leaves open, is E x2.",
            "It gives no values and no history. These are the catalogue's own illustration.",
        ],
    )

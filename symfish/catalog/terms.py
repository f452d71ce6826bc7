"""Growth, predation, harvest and movement terms, as SymPy expressions to build rates from."""

import sympy as sp

__all__ = [
    "beddington_deangelis",
    "critical_depensation",
    "exchange",
    "gompertz",
    "holling_i",
    "holling_ii",
    "holling_iii",
    "ivlev",
    "leslie_gower",
    "logistic",
    "ricker",
    "saturating_harvest",
    "schaefer_harvest",
    "theta_logistic",
]


def logistic(stock: sp.Expr, rate: sp.Expr, capacity: sp.Expr) -> sp.Expr:
    """r x (1 - x/K)."""
    return rate * stock * (1 - stock / capacity)


def theta_logistic(stock: sp.Expr, rate: sp.Expr, capacity: sp.Expr, shape: sp.Expr) -> sp.Expr:
    """r x (1 - (x/K)^theta)."""
    return rate * stock * (1 - (stock / capacity) ** shape)


def gompertz(stock: sp.Expr, rate: sp.Expr, capacity: sp.Expr) -> sp.Expr:
    """r x ln(K/x)."""
    return rate * stock * sp.log(capacity / stock)


def ricker(stock: sp.Expr, rate: sp.Expr, crowding: sp.Expr) -> sp.Expr:
    """Recruitment r x exp(-b x)."""
    return rate * stock * sp.exp(-crowding * stock)


def critical_depensation(stock: sp.Expr, rate: sp.Expr, capacity: sp.Expr, threshold: sp.Expr) -> sp.Expr:
    """r x (1 - x/K)(x/K0 - 1): growth is negative below the threshold K0."""
    return logistic(stock, rate, capacity) * (stock / threshold - 1)


def leslie_gower(predator: sp.Expr, rate: sp.Expr, prey: sp.Expr, ratio: sp.Expr) -> sp.Expr:
    """s y (1 - h y/x): logistic growth whose capacity is proportional to the prey."""
    return logistic(predator, rate, prey / ratio)


def holling_i(prey: sp.Expr, predator: sp.Expr, rate: sp.Expr) -> sp.Expr:
    """a x y."""
    return rate * prey * predator


def holling_ii(prey: sp.Expr, predator: sp.Expr, rate: sp.Expr, half_saturation: sp.Expr) -> sp.Expr:
    """a x y/(A + x)."""
    return rate * prey * predator / (half_saturation + prey)


def holling_iii(prey: sp.Expr, predator: sp.Expr, rate: sp.Expr, half_saturation: sp.Expr) -> sp.Expr:
    """a x^2 y/(A^2 + x^2)."""
    return holling_ii(prey**2, predator, rate, half_saturation**2)


def beddington_deangelis(
    prey: sp.Expr, predator: sp.Expr, rate: sp.Expr, half_saturation: sp.Expr, interference: sp.Expr
) -> sp.Expr:
    """a x y/(A + x + c y)."""
    return holling_ii(prey, predator, rate, half_saturation + interference * predator)


def ivlev(prey: sp.Expr, predator: sp.Expr, rate: sp.Expr, efficiency: sp.Expr) -> sp.Expr:
    """a (1 - exp(-b x)) y."""
    return rate * predator * (1 - sp.exp(-efficiency * prey))


def schaefer_harvest(stock: sp.Expr, effort: sp.Expr, catchability: sp.Expr) -> sp.Expr:
    """q E x."""
    return catchability * effort * stock


def saturating_harvest(
    stock: sp.Expr, effort: sp.Expr, catchability: sp.Expr, competition: sp.Expr, handling: sp.Expr
) -> sp.Expr:
    """q E x/(c E + l x), of Michaelis-Menten type."""
    return schaefer_harvest(stock, effort, catchability) / (competition * effort + handling * stock)


def exchange(here: sp.Expr, there: sp.Expr, leaving: sp.Expr, arriving: sp.Expr) -> sp.Expr:
    """The net movement into one of two patches."""
    return arriving * there - leaving * here

"""A true formula, rewritten in a paper's own abbreviations."""

from collections.abc import Mapping
from contextlib import suppress

import sympy as sp

from symfish.algebra.polynomials import Ratio, TooLarge, Undefined, coefficients
from symfish.algebra.ring import Ring, count_atoms
from symfish.algebra.substitution import substitute, tree_size
from symfish.algebra.writing import length, spread_out, written
from symfish.analysis.equilibrium import Equilibrium, written_out

_MAX_NODES, _MAX_TERMS = 3000, 150


def folded(expr: sp.Expr, abbreviations: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """The shortest form found: as it stands or factored, with each abbreviation put in where that helps."""
    if expr.is_Atom or tree_size(expr) > _MAX_NODES or expr.has(sp.I):
        return expr
    useful = {
        name: meaning for name, meaning in abbreviations.items() if meaning.free_symbols & expr.free_symbols
    }
    best = expr
    for name, meaning in sorted(useful.items(), key=lambda pair: -length(pair[1])):
        # SymPy works a remainder out afresh at each substitution, with no bound on the cost.
        if meaning.free_symbols <= best.free_symbols and not count_atoms([meaning]) and not best.has(sp.Mod):
            best = min(
                best,
                best.subs(meaning, name),
                best.subs(meaning, name).subs(1 / meaning, 1 / name),
                key=length,
            )
        best = min(best, best.xreplace({meaning: name}), key=length)
    everything = [best, *useful, *useful.values()]
    ring = Ring(list(sp.ordered(set().union(*(e.free_symbols for e in everything)))), count_atoms(everything))
    with suppress(TooLarge, Undefined):
        value = ring.ratio(best)
        for name, meaning in list(useful.items()) * 2 if len(value) <= 4 * _MAX_TERMS else ():
            value = min(value, *_eliminations(ring, value, name, meaning), value, key=_size)
        if len(value) <= _MAX_TERMS:
            spread = [spread_out(ring, value)] if len(value.den) == 1 and len(value.num) <= 12 else []
            best = min(best, written(ring, value), *spread, key=length)
    return best


def _size(value: Ratio) -> int:
    factors = (
        [p for p, _ in value.factors()[1]]
        if 0 < len(value) <= _MAX_TERMS and value
        else [value.num, value.den]
    )
    return sum(max(sum(map(bool, powers)), 1) for p in factors for powers in p.monoms())


def _eliminations(ring: Ring, value: Ratio, name: sp.Symbol, meaning: sp.Expr) -> list[Ratio]:
    """`value` with each symbol in turn replaced, for which the abbreviation can be solved."""
    relation, found = ring.ratio(meaning - name).num, []
    hidden = ring.symbols_in(ring.atoms)
    for generator in sorted(value.used() - hidden - {ring.index[name]}):
        if relation.degrees()[generator] == 1 and len(relation) <= 8:
            rest, slope = coefficients(relation, generator)
            with suppress(TooLarge, Undefined):
                found.append(ring.substituted(value, generator, Ratio.of(-rest, slope)))
    return found


def short_formulas(
    point: Equilibrium, abbreviations: Mapping[sp.Symbol, sp.Expr]
) -> dict[sp.Symbol, sp.Expr]:
    """An equilibrium in the paper's abbreviations. Only the states that relations fix are left in it."""
    derivation, short = point._derivation, dict[sp.Symbol, sp.Expr]()
    plain = {
        name: meaning for name, meaning in abbreviations.items() if not meaning.has(*derivation.frame.states)
    }
    for state, formula in derivation.formula.items():
        own = folded(written_out(formula, derivation.abbreviations), plain)
        short[state] = folded(substitute(own, short), plain)
    return short

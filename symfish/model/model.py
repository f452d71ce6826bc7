"""The model: states, rates, parameters, values and assumptions."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import chain
from types import MappingProxyType
from typing import Any, TypeAlias

import sympy as sp

from symfish.algebra.delayed import delayed_values
from symfish.algebra.partial import Partial
from symfish.algebra.substitution import substitute
from symfish.errors import InputError, Place, suggestion, warn
from symfish.model.delays import check_delays, plain_name, with_plain_states
from symfish.model.describe import model_blocks
from symfish.model.exact import MAX_STATES, exact
from symfish.model.sizes import check_sizes
from symfish.model.space import (
    Space,
    check_space,
    coordinate,
    read_ends,
    read_extent,
    separated,
    with_partials,
)
from symfish.notation.document import Block
from symfish.notation.expressions import Notation
from symfish.notation.names import Namer, name_key, natural_key
from symfish.notation.symbols import latex_look
from symfish.notation.typeset import Typeset

Name: TypeAlias = sp.Symbol | str


class Model(Typeset):
    """An immutable system of ordinary, delay or reaction-diffusion equations. A symbol named `t` is time.

    Args:
        rates: each state's rate of change. A delayed value is `delayed(x, tau)`, or SymPy's own x(t - tau).
            Diffusion is `diffusion(N, D, x)`, or SymPy's own Derivative. `model.rates` keeps the other terms.
        parameters: values, for some or all parameters. A float is read as the decimal that was typed.
        initial: each state's value at t = 0, a number or an expression in the parameters and the coordinate.
        history: in a delay model, a state before t = 0, as an expression in t. The default is its start; and
            if it has none, the start is the history at 0.
        space: in a spatial model, the habitat, as {x: (0, L)}. Without it the model is on the whole line.
        ends: a state's conditions at the two ends. Each is its value there, None for no flux, which is the
            default, or (a, b, c) for a N + b dN/dx = c.
        assume: inequalities between parameters, such as `alpha < 1`.
        real: parameters that may have either sign. The others are positive unless their value,
            their symbol or `assume` says otherwise.
        definitions: named expressions, which may be used in the rates and as output columns.
        latex: a LaTeX name for any symbol.
        meanings: a description of any symbol.
        title: the model's name in reports.
        source: where the model comes from.
        notes: remarks for reports, such as how a source was read.
    """

    states: tuple[sp.Symbol, ...]
    rates: Mapping[sp.Symbol, sp.Expr]
    parameters: tuple[sp.Symbol, ...]
    values: Mapping[sp.Symbol, sp.Expr]
    initial: Mapping[sp.Symbol, sp.Expr]
    history: Mapping[sp.Symbol, sp.Expr]
    space: Space | None
    assume: tuple[sp.Rel, ...]
    real: tuple[sp.Symbol, ...]
    definitions: Mapping[sp.Symbol, sp.Expr]
    latex: Mapping[sp.Symbol, str]
    meanings: Mapping[sp.Symbol, str]
    title: str
    source: str
    notes: tuple[str, ...]
    time: sp.Symbol
    _symbols: dict[str, sp.Symbol]
    _places: Mapping[sp.Symbol, Place]
    _ids: Mapping[str, sp.Expr] = MappingProxyType({})  # a file's own names, where they cannot be ours
    _along: sp.Symbol | None  # what time stands for, in a model that is derived from a spatial one

    def __init__(
        self,
        rates: Mapping[Name, Any],
        parameters: Mapping[Name, Any] | None = None,
        initial: Mapping[Name, Any] | None = None,
        *,
        history: Mapping[Name, Any] | None = None,
        space: Mapping[Name, Any] | None = None,
        ends: Mapping[Name, Any] | None = None,
        assume: Iterable[sp.Rel] = (),
        real: Iterable[Name] = (),
        definitions: Mapping[Name, Any] | None = None,
        latex: Mapping[Name, str] | None = None,
        meanings: Mapping[Name, str] | None = None,
        title: str = "",
        source: str = "",
        notes: Iterable[str] = (),
    ) -> None:
        if not isinstance(rates, Mapping) or not 0 < len(rates) <= MAX_STATES:
            raise InputError(f"A model needs a dictionary of 1 to {MAX_STATES} rates, such as {{x: r*x}}.")
        own = vars(self)
        own.update(
            _symbols={}, _places={}, _along=None, space=None, title=title, source=source, notes=tuple(notes)
        )
        names = list(map(plain_name, rates))
        if not all(table is None or isinstance(table, Mapping) for table in (space, ends)):
            raise InputError("space and ends are dictionaries, as in space={x: (0, 1)}, ends={N: (0, 0)}.")
        extents = {x: read_extent(pair) for x, pair in (space or {}).items()}
        conditions = {plain_name(u): read_ends(u, pair) for u, pair in (ends or {}).items()}
        habitat = [*chain(*extents.values()), *chain(*chain(*conditions.values()))]
        given = [
            {
                plain_name(name): exact(
                    with_plain_states(with_partials(value, names), names), f"The {what} of {name}"
                )
                for name, value in (table or {}).items()
            }
            for what, table in (
                ("rate", rates),
                ("definition", definitions),
                ("start", initial),
                ("value", parameters),
                ("history", history),
            )
        ]
        assume = tuple(map(_inequality, assume))
        for expr in (*assume, *habitat, *(expr for table in given for expr in table.values())):
            for symbol in expr.free_symbols:
                self._declare(symbol)
        written, named = (self._declared(table) for table in given[:2])
        named = _inlined(named)
        own.update(states=tuple(written), time=self._symbols.pop("t", sp.Symbol("t")))
        for symbol in (*written, *named):
            if symbol == self.time:
                raise InputError("t is time, so it cannot be a state or a definition. Choose another name.")
            if symbol in written and symbol in named:
                raise InputError(f"{symbol} is both a state and a definition. Rename one of them.")
        written = {state: rate.xreplace(named) for state, rate in written.items()}
        x = coordinate(written.values(), map(self._declare, extents))
        if x in written or x in named:
            raise InputError(f"{x} is the coordinate, so it cannot be a state or a definition too.")
        if x is not None:
            sides = {self.symbol(u): pair for u, pair in conditions.items()}
            written, found = separated(written, x, next(iter(extents.values()), None), sides)
            own["space"] = found._mapped(lambda expr: expr.xreplace(named))
        elif conditions:
            raise InputError(
                "There are ends, but no rate has diffusion. Add a term such as diffusion(N, D, x)."
            )
        for name in [name for name, meaning in named.items() if meaning.has(Partial)]:
            del named[name], self._symbols[name_key(name)]  # a flux is no column
        own["rates"] = MappingProxyType(written)
        own["definitions"] = MappingProxyType(named)
        for name in given[3]:
            # A symbol that no formula uses may be a price or a cost, but an unknown string is a slip.
            self._declare(name) if isinstance(name, sp.Symbol) and name.name != "t" else self.symbol(name)
        taken = {*written, *named, x}
        others = (symbol for symbol in self._symbols.values() if symbol not in taken)
        own["parameters"] = tuple(sorted(others, key=lambda symbol: natural_key(symbol.name)))
        own["values"] = self._checked_values(given[3])
        own["history"] = MappingProxyType(
            {self.symbol(x): past.xreplace(named) for x, past in given[4].items()}
        )
        check_sizes([*habitat, *assume, *(e for table in given for e in table.values())], self.values)
        check_sizes([*written.values(), *named.values()], self.values)
        check_delays(self)
        latest = {
            x: exact(substitute(past, {self.time: sp.S.Zero}), f"The history of {x} at 0")
            for x, past in self.history.items()
            if x not in map(self.symbol, given[2])
        }
        own["initial"] = self._checked_starts({**latest, **given[2]})
        own["assume"] = tuple(self._checked_assumption(relation.xreplace(named)) for relation in assume)
        own["real"] = tuple(map(self.symbol, real))
        own["latex"] = MappingProxyType({self.symbol(name): look for name, look in (latex or {}).items()})
        own["meanings"] = MappingProxyType(
            {self.symbol(name): text for name, text in (meanings or {}).items()}
        )
        for look in self.latex.values():
            latex_look(look)
        check_space(self)

    @cached_property
    def delays(self) -> tuple[sp.Expr, ...]:
        """The different delays in the rates."""
        return tuple(sp.ordered({node.args[1] for node in delayed_values(self.rates.values())}))

    def symbol(self, name: Name) -> sp.Symbol:
        """The model's own symbol for a name in any spelling."""
        if not isinstance(name, str | sp.Symbol):
            raise InputError(f"A name must be a symbol or a string, not {name!r}.")
        if (own := self._ids.get(str(name))) is not None and not own.is_Symbol:
            raise InputError(f"{name} is not finite, so it can only be a column of its own.")
        key = name_key(name if own is None else own)
        if key in self._symbols:
            return self._symbols[key]
        names = [symbol.name for symbol in self._symbols.values()]
        hint = (
            suggestion(str(name), names) or suggestion(key, names) or f" It has {', '.join(sorted(names))}."
        )
        raise InputError(f'The model has no "{name}".{hint}')

    def with_values(self, values: Mapping[Name, Any] | None = None, /, **more: Any) -> "Model":
        """A copy with new values. A state's name sets its start, and None takes a value away."""
        tables = {False: dict(self.values), True: dict(self.initial)}
        for name, value in [*(values or {}).items(), *more.items()]:
            symbol = self.symbol(name)
            if symbol in self.definitions:
                parts = sorted(map(str, self.definitions[symbol].free_symbols & set(self.parameters)))
                raise InputError(
                    f"{symbol} is defined by a formula. Set {' or '.join(parts) or 'its parts'} instead."
                )
            tables[symbol in self.rates].pop(symbol, None)
            if value is not None:
                tables[symbol in self.rates][symbol] = exact(value, f"The value of {symbol}")
        formulas = (self.rates, self.definitions, self.history, tables[True])
        check_sizes([*self.assume, *(e for table in formulas for e in table.values())], tables[False])
        kept = tuple(relation for relation in self.assume if relation.xreplace(tables[False]) is not sp.false)
        for relation in self.assume:
            if relation not in kept:
                warn(f"The new values contradict the assumption {relation}, so it is no longer made.")
        changed = self._changed(
            values=self._checked_values(tables[False]),
            initial=self._checked_starts(tables[True]),
            assume=kept,
        )
        if self.delays:
            check_delays(changed)
        check_space(changed)
        return changed

    def with_latex(self, names: Mapping[Name, str] | None = None, /, **more: str) -> "Model":
        """A copy in which symbols have the given LaTeX names."""
        chosen = {self.symbol(name): look for name, look in [*(names or {}).items(), *more.items()]}
        for look in chosen.values():
            latex_look(look)
        return self._changed(latex=MappingProxyType({**self.latex, **chosen}))

    @cached_property
    def _notation(self) -> Notation:
        return Notation(self.states, self.latex, along=self._along)

    def _namer(self) -> Namer:
        return Namer([self.time, *self._symbols.values()])

    def _blocks(self) -> list[Block]:
        return model_blocks(self)

    def _changed(self, **fields: Any) -> "Model":
        copy = object.__new__(Model)
        vars(copy).update(vars(self), **fields)
        for derived in ("_notation", *["delays"] * ("rates" in fields)):
            vars(copy).pop(derived, None)
        return copy

    def _declare(self, name: Name) -> sp.Symbol:
        if not isinstance(name, str | sp.Symbol):
            raise InputError(f"A state or definition is named by a symbol or a string, not by {name}.")
        known = self._symbols.setdefault(name_key(name), sp.Symbol(name) if isinstance(name, str) else name)
        if isinstance(name, sp.Symbol) and known != name:
            raise InputError(
                f'Two different symbols, "{known}" and "{name}", have one name. '
                "Use one spelling, with the same assumptions, throughout."
            )
        return known

    def _declared(self, table: Mapping[Name, sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
        declared: dict[sp.Symbol, sp.Expr] = {}
        for name, expr in table.items():
            if self._declare(name) in declared:
                raise InputError(f"{name} is declared twice. Keep one of the two.")
            declared[self._declare(name)] = expr
        return declared

    def _checked_values(self, table: Mapping[Name, sp.Expr]) -> Mapping[sp.Symbol, sp.Expr]:
        values = {self.symbol(name): value for name, value in table.items()}
        parameters = set(self.parameters)
        for symbol, value in values.items():
            if symbol not in parameters:
                raise InputError(f"{symbol} is not a parameter. A state's start belongs in `initial`.")
            if not value.is_number or value.is_real is False:
                raise InputError(
                    f"The value of {symbol} must be a real number. A formula belongs in `definitions`."
                )
        return MappingProxyType(values)

    def _checked_starts(self, table: Mapping[Name, sp.Expr]) -> Mapping[sp.Symbol, sp.Expr]:
        starts = {self.symbol(name): value.xreplace(dict(self.definitions)) for name, value in table.items()}
        allowed = {*self.parameters, self.space and self.space.variable}
        for symbol, value in starts.items():
            if symbol not in self.rates:
                raise InputError(f"{symbol} is not a state, so it has no start.")
            if not value.free_symbols <= allowed:
                raise InputError(f"The start of {symbol} may use numbers and parameters only, not {value}.")
        return MappingProxyType(starts)

    def _checked_assumption(self, relation: sp.Rel) -> sp.Rel:
        if not relation.free_symbols <= set(self.parameters):
            raise InputError(f"The assumption {relation} may use parameters only.")
        if relation.xreplace(dict(self.values)) is sp.false:
            raise InputError(f"The values contradict the assumption {relation}. Change one or the other.")
        return relation

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A Model is immutable. Use with_values to get a changed copy.")

    def _identity(self) -> tuple[Any, ...]:
        tables = (self.values, self.initial, self.definitions, self.history)
        return (
            tuple(self.rates.items()),
            self.space,
            self.assume,
            self.real,
            *(frozenset(t.items()) for t in tables),
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __getstate__(self) -> dict[str, Any]:
        state = {name: value for name, value in vars(self).items() if name != "_notation"}
        return {name: dict(v) if isinstance(v, MappingProxyType) else v for name, v in state.items()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            vars(self)[name] = (
                MappingProxyType(value) if isinstance(value, dict) and name[0] != "_" else value
            )


def require_model(model: Any, spatial: bool = False) -> None:
    """Only an analysis that says so is given a spatial model."""
    if not isinstance(model, Model):
        raise InputError(
            f"Expected a Model, not {type(model).__name__}. Use symfish.load or symfish.parse first."
        )
    if model.space and not spatial:
        raise InputError(
            "The model has diffusion, and this is for models without space. Take its local_model or "
            "steady_model; or use analyze, simulate, steady_profiles, bifurcations or harvest."
        )


def _inequality(relation: Any) -> sp.Rel:
    if not isinstance(relation, sp.Gt | sp.Ge | sp.Lt | sp.Le):
        raise InputError(
            f"An assumption must be an inequality between parameters, such as a < 1, not {relation}."
        )
    return relation.func(*(exact(side, "An assumption") for side in relation.args), evaluate=False)


def _inlined(definitions: dict[sp.Symbol, sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
    """The definitions in terms of states and parameters alone."""
    done: dict[sp.Symbol, sp.Expr] = {}
    while len(done) < len(definitions):
        waiting = definitions.keys() - done.keys()
        ready = [
            name for name in definitions if name in waiting and not definitions[name].free_symbols & waiting
        ]
        if not ready:
            raise InputError(f"The definitions of {', '.join(sorted(map(str, waiting)))} are circular.")
        for name in ready:
            done[name] = exact(definitions[name].xreplace(done), f"The definition of {name}")
    return {name: done[name] for name in definitions}

"""An .ode file to a Model."""

import re
import warnings
from collections.abc import Iterable

import sympy as sp

from symfish.algebra.delayed import delayed_values
from symfish.errors import InputError, Place, warn
from symfish.model.model import Model
from symfish.notation.names import name_key
from symfish.readers.functions import CALLS, blamed_on, valued
from symfish.readers.tokens import MAX_NAME
from symfish.readers.xppaut.formulas import TIME, Formulas
from symfish.readers.xppaut.statements import Declared, OdeFile, Start, ode_file
from symfish.readers.xppaut.syntax import tree_of

_MAX_LEFT_OUT = 200


def read_ode(text: str, origin: Place, title: str = "") -> Model:
    with warnings.catch_warnings(record=True) as caught, blamed_on(origin):
        warnings.simplefilter("always")
        file = ode_file(text, origin)
        builder = _Builder(file, set())
        if counted := builder.formulas.counted:
            derived = {s for s, formula in builder.named.items() if set() < formula.free_symbols <= counted}
            builder = _Builder(file, counted | derived)
        model = builder.model(title)
    # An array, or a function with several calls, would repeat a warning.
    for message in {str(warning.message): warning.message for warning in caught}.values():
        warnings.warn(message, stacklevel=3)
    return model


class _Names:
    """Symbols that stay apart in symfish, where x1 and x_1 are one name, and that formulas can spell."""

    def __init__(self, declared: Iterable[Declared]) -> None:
        self.wanted = {name_key(each.name) for each in declared}
        self.taken = {"t", "pi", *map(name_key, ("diff", *CALLS))}

    def symbol(self, declared: Declared, suffix: str) -> sp.Symbol:
        name = (
            re.sub(r"\W+", "_", declared.name).strip("_")
            if re.search(r"\W|^_", declared.name)
            else declared.name
        )
        name = name if name[:1].isalpha() else f"v{name}"
        while name_key(name) in self.taken or (name != declared.name and name_key(name) in self.wanted):
            name += suffix
            if len(name) > MAX_NAME:
                raise InputError(f"{declared.name[:30]} is declared too often.", declared.place)
        self.taken.add(name_key(name))
        if name != declared.name and declared.kind != "aux":
            warn(f"{declared.name} is called {name} here, to keep it apart and easy to type.", declared.place)
        return sp.Symbol(name)


class _Builder:
    def __init__(self, file: OdeFile, frozen: set[sp.Symbol]) -> None:
        self.file, self.names = file, _Names(file.names.values())
        symbols = {key: self.names.symbol(d, "x") for key, d in file.names.items() if d.kind != "function"}
        self.formulas = formulas = Formulas(file, symbols, frozen)
        self.states = {symbols[key]: key for key in file.of_kind("state")}
        self.named: dict[sp.Symbol, sp.Expr] = {}
        faults: list[tuple[str, InputError]] = []
        for key in file.of_kind("derived", "fixed"):  # in order, so that a long chain needs no recursion
            try:
                self.named[symbols[key]] = formulas.quantity(key)
            except InputError as error:
                faults.append((file.names[key].name, error))
            if len(faults) > _MAX_LEFT_OUT:
                raise faults[0][1]
        self.rates = {
            state: formulas.read(file.names[key].formula, file.names[key].place)
            for state, key in self.states.items()
        }
        for aux in file.aux:
            try:
                self._add_aux(aux)
            except InputError as error:
                faults.append((aux.name, error))
            if len(faults) > _MAX_LEFT_OUT:
                raise faults[0][1]
        for name, fault in faults:
            warn(f"{name} is left out, and no rate needs it. {fault.cause}", fault.place)
        delayed = {node.args[0] for node in delayed_values(self.rates.values())}
        if delayed:
            delayed |= {node.args[0] for node in delayed_values(self.named.values())}
        self.history = {
            state: self._formula(file.histories[key], [TIME]) if key in file.histories else sp.S.Zero
            for state, key in self.states.items()
            if state in delayed
        }
        self.initial = {state: self._start(state, key) for state, key in self.states.items()}

    def _add_aux(self, aux: Declared) -> None:
        formula, twin = (
            self.formulas.read(aux.formula, aux.place),
            self.formulas.symbols.get(aux.name.lower()),
        )
        if twin is None or formula not in (twin, self.named.get(twin)):
            symbol = self.names.symbol(aux, "_aux")
            self.named[symbol] = formula

    def _formula(self, start: Start, allowed: list[sp.Symbol]) -> sp.Expr:
        formula = self.formulas.read(tree_of(start.text, start.place), start.place)
        if others := sorted(map(str, formula.free_symbols & self.formulas.varying - set(allowed))):
            raise InputError(f"A start or a history cannot use {others[0]}.", start.place)
        return formula

    def _start(self, state: sp.Symbol, key: str) -> sp.Expr:
        """Of x(0)=..., XPPAUT takes the leading number for the start, and the whole formula for the history."""
        file, start = self.file, self.file.starts.get(key)
        if key in file.array_starts:
            value = self._formula(file.array_starts[key], [])
        else:
            value = start.number if start else sp.S.Zero
        if start and start is file.histories.get(key) and key not in file.array_starts:
            written = self.formulas.read(tree_of(start.text, start.place), start.place)
            if valued(written, {**self.formulas.values, TIME: sp.S.Zero}, start.place) != value:
                warn(
                    f"{state} starts at {float(value):g}, as in XPPAUT, which takes only a number that directly "
                    f"follows {state}(0)=. For another start, add an init line below.",
                    start.place,
                )
        if state in self.history and key not in file.histories and value != 0:
            warn(
                f"{state} is 0 before the start, as in XPPAUT. For another history, add {state}(0)=...",
                (start or file.array_starts[key]).place,
            )
        return value

    def model(self, title: str) -> Model:
        formulas, notes = self.formulas, [note for note in self.file.notes if note]
        if shift := formulas.now - TIME:
            notes.append(f"Time is counted from the file's t0 = {float(shift):g}.")
            warn(f"{notes[-1]} So t here is t + {float(shift):g} there.", self.file.options["t0"][1])
        values = {symbol: value for symbol, value in formulas.values.items() if symbol not in formulas.frozen}
        if formulas.frozen:
            names = ", ".join(sorted(map(str, formulas.frozen)))
            notes.append(
                f"The limit of a sum or a shift depends on {names}, which therefore cannot be changed."
            )
        # A constant column is a value, as in model text.
        values |= {
            s: value for s, value in self.named.items() if value.is_number and s not in formulas.frozen
        }
        named = {
            symbol: formula
            for symbol, formula in self.named.items()
            if not formula.is_number and (self.history or not delayed_values([formula]))
        }
        return Model(
            self.rates,
            values,
            self.initial,
            history={state: past for state, past in self.history.items() if past != self.initial[state]},
            definitions=named,
            title=title,
            notes=notes,
        )

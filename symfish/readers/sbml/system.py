"""An SBML model's differential equations.

Each id has a meaning from t = 0 on, in the states, time and the parameters; and one up to t = 0, which the
initial assignments give, in time and the parameters. Both are found on demand, so the file's order is free.
"""

from collections import Counter
from collections.abc import Callable
from typing import Any

import sympy as sp

from symfish.algebra.calculus import derivative
from symfish.algebra.delayed import delayed_values, earlier
from symfish.algebra.substitution import substitute
from symfish.errors import InputError, Place, warn
from symfish.model.delays import lag_fault
from symfish.model.exact import NOT_FINITE, exact
from symfish.model.model import Model
from symfish.readers.sbml.elements import Elements, has_math
from symfish.readers.sbml.mathml import TIME, MathReader, Scope
from symfish.readers.sbml.naming import Names
from symfish.readers.sbml.operators import applied, from_double


def _own_parameters(reaction: Any) -> list[Any]:
    law = reaction.getKineticLaw()
    return [] if law is None else [law.getParameter(k) for k in range(law.getNumParameters())]


class System:
    def __init__(self, sbml: Any, origin: Place) -> None:
        self.sbml, self.origin = sbml, origin
        self.elements = elements = Elements(sbml, origin)
        uses = Counter(p.getId() for r in elements.reactions.values() for p in _own_parameters(r))
        unique = [
            name for name, count in uses.items() if name and count == 1 and name not in elements.quantities
        ]
        self.names = Names([*elements.quantities, *unique])
        self.reader = MathReader(self, elements.functions)
        self.states: dict[sp.Symbol, str] = {}  # with the id that each stands for
        self.amounts: dict[str, sp.Symbol] = {}  # of the species whose compartments vary
        self.parameters: dict[sp.Symbol, sp.Expr | None] = {}
        self.unknown_starts: set[str] = set()  # which an initial assignment uses
        self.meanings: dict[sp.Symbol, str] = {}
        self.places = {self.names.symbols[name]: elements.place(e) for name, e in elements.quantities.items()}
        self.notes: list[str] = []
        self.dated: list[str] = []  # what no rate changes, but was different before the start
        self.has_delay = False
        self._found: dict[tuple[str, str], Any] = {}
        self._reading: list[tuple[str, str]] = []

    def value(self, name: str, before: bool, place: Place) -> sp.Expr:
        self.elements.require(name, self.elements.quantities, "id", place)
        return self._once(self._before if before else self._after, name)

    def rate_of(self, expr: sp.Expr, before: bool, place: Place) -> sp.Expr:
        if delayed_values([expr]):
            raise InputError("rateOf a delayed value is not supported.", place)
        moving = [state for state in self.states if expr.has(state)]
        rate = derivative(expr, TIME) + sp.Add(*(derivative(expr, x) * self._rate_of(x) for x in moving))
        if not before:
            return rate
        pasts = {x: self._past(x) for x in list(self.states) if rate.has(x)}
        for node in delayed_values([rate]):
            pasts[node] = substitute(pasts[node.args[0]], {TIME: TIME - node.args[1]})
        return substitute(rate, pasts)

    def delayed(self, expr: sp.Expr, lag: sp.Expr, place: Place) -> sp.Expr:
        if fault := lag_fault(lag, [TIME, *self.states], self._values()):
            raise InputError(f"This delay {fault}.", place)
        self.has_delay = True
        return earlier(expr, lag, self.states, TIME)

    def _once(self, find: Callable[[str], Any], name: str) -> Any:
        key = (find.__name__, name)
        if key in self._reading:
            circle = [*dict.fromkeys(other for _, other in self._reading[self._reading.index(key) :]), name]
            raise InputError(
                f"The rules and assignments are circular: {' -> '.join(circle)}.", self._place(name)
            )
        if key not in self._found:
            self._reading.append(key)
            self._found[key] = find(name)
            self._reading.pop()
        return self._found[key]

    def _place(self, name: str) -> Place:
        return self.elements.place(self.elements.quantities[name])

    def _values(self) -> dict[sp.Symbol, sp.Expr]:
        return {symbol: value for symbol, value in self.parameters.items() if value is not None}

    def _remark(self, text: str, element: Any) -> None:
        if text not in self.notes:
            self.notes.append(text)
            warn(text, self.elements.place(element))

    def _math(self, element: Any, before: bool, local: dict[str, sp.Expr] | None = None) -> sp.Expr:
        return self.reader.read(element.getMath(), Scope(self.elements.place(element), local or {}), before)

    def _constant(self, symbol: sp.Symbol, value: sp.Expr | None) -> sp.Expr:
        """A number makes a parameter. A formula, or a number that is not finite, is written out where used."""
        if value is not None and (not value.is_number or value in NOT_FINITE):
            return value
        self.parameters[symbol] = value
        return symbol

    def _size(self, name: str, before: bool) -> sp.Expr:
        """What the amount of a species is divided by, to give the meaning of its id."""
        species = self.elements.species[name]
        home = self.elements.compartments[species.getCompartment()]
        is_point = home.getSpatialDimensionsAsDouble() == 0 and (
            home.getLevel() < 3 or not self._has_size(home)
        )
        if species.getHasOnlySubstanceUnits() or is_point:
            return sp.S.One
        return self.value(home.getId(), before, self.origin)

    def _has_size(self, compartment: Any) -> bool:
        setters = (self.elements.assigned, self.elements.started)
        return compartment.isSetSize() or any(compartment.getId() in table for table in setters)

    def _formula(self, name: str, before: bool) -> sp.Expr | None:
        """The meaning of an id that a formula gives at all times."""
        element = self.elements.quantities[name]
        if name in self.elements.assigned:
            return self._math(self.elements.assigned[name], before)
        if name in self.elements.references and element.isSetStoichiometryMath():
            return self._stoichiometry(element, before)
        if name not in self.elements.reactions:
            return None
        if not has_math(law := element.getKineticLaw(), self._place(name)):
            self._remark(f"The reaction {name} has no kinetic law, so its rate is taken as 0.", element)
            return sp.S.Zero
        return self._math(law, before, self._once(self._locals, name))

    def _locals(self, reaction: str) -> dict[str, sp.Expr]:
        local = {}
        for parameter in _own_parameters(self.elements.reactions[reaction]):
            name = parameter.getId()
            if not name or name in local:
                raise InputError(
                    f"Each parameter of {reaction} needs an id of its own.", self._place(reaction)
                )
            is_unique = name in self.names.symbols and name not in self.elements.quantities
            symbol = self.names.symbols[name] if is_unique else self.names.new(f"{name}_{reaction}")
            self.places[symbol] = self.elements.place(parameter)
            if not is_unique:
                self.meanings[symbol] = f"{name} in {reaction}"
            value = from_double(parameter.getValue()) if parameter.isSetValue() else None
            local[name] = self._constant(symbol, value)
        return local

    def _stoichiometry(self, reference: Any, before: bool) -> sp.Expr:
        if reference.isSetStoichiometryMath() and reference.getStoichiometryMath().isSetMath():
            return self._math(reference.getStoichiometryMath(), before)
        if reference.getLevel() > 2 and not reference.isSetStoichiometry():
            self._remark(
                f"A stoichiometry of {reference.getSpecies()} is not given, and is taken as 1.", reference
            )
            return sp.S.One
        return from_double(reference.getStoichiometry()) / reference.getDenominator()

    def _given(self, name: str) -> sp.Expr | None:
        """What an initial assignment, or else the element itself, says of the time up to the start."""
        elements, element = self.elements, self.elements.quantities[name]
        if name in elements.started:
            return self._math(elements.started[name], True)
        if name in elements.references:
            return self._stoichiometry(element, True)
        if name in elements.compartments:
            return from_double(element.getSize()) if element.isSetSize() else sp.S.One
        if name not in elements.species:
            return from_double(element.getValue()) if element.isSetValue() else None
        if element.isSetInitialAmount():
            amount = from_double(element.getInitialAmount())
            return applied("divide", [amount, self._size(name, True)], self._place(name))
        if not element.isSetInitialConcentration():
            return None
        concentration = from_double(element.getInitialConcentration())
        if element.getHasOnlySubstanceUnits():
            return concentration * self.value(element.getCompartment(), True, self.origin)
        return concentration

    def _at_start(self, name: str, value: sp.Expr | None) -> sp.Expr | None:
        if value is None or not value.has(TIME):
            return value
        self.dated.append(name)
        return substitute(value, {TIME: sp.S.Zero})

    def _is_diluted(self, name: str) -> bool:
        """Whether an id is a concentration in a compartment that varies, which may even jump."""
        elements = self.elements
        if name not in elements.species or name in elements.driven:
            return False
        home = elements.species[name].getCompartment()
        has_rule = home in elements.assigned or home in elements.driven
        return has_rule and self._size(name, False).has(TIME, *self.states)

    def _after(self, name: str) -> sp.Expr:
        elements, symbol = self.elements, self.names.symbols[name]
        if (formula := self._formula(name, False)) is not None:
            return formula
        moves = name in elements.driven or name in elements.changes
        if self._is_diluted(name):
            amount = self.amounts[name] = self.names.new(f"{symbol}_amount")
            self.meanings[amount], self.places[amount] = f"the amount of {name}", self._place(name)
            if moves:
                self.states[amount] = name
                return amount / self._size(name, False)
            given = self._once(self._given, name)
            start = None if given is None else self._at_start(name, given * self._size(name, True))
            return self._constant(amount, start) / self._size(name, False)
        if moves:
            self.states[symbol] = name
            return symbol
        value = self._at_start(name, self._once(self._given, name))
        if name in elements.references:
            return value  # a number, since conserved totals rest on it
        if name in elements.species and name not in elements.started and value is not None:
            value = substitute(value, self._values())  # so that a fixed concentration can be set
        return self._constant(symbol, value)

    def _before(self, name: str) -> sp.Expr:
        elements = self.elements
        if (formula := self._formula(name, True)) is not None:
            return formula
        moves = name in elements.driven or name in elements.changes
        if not moves and not self._is_diluted(name):
            return self.value(name, False, self.origin)
        if (given := self._once(self._given, name)) is not None:
            return given
        if not moves:
            return self.value(name, False, self.origin) * self._size(name, False) / self._size(name, True)
        self.unknown_starts.add(name)
        return self._constant(self.names.new(f"{self.names.symbols[name]}_0"), None)

    def _past(self, state: sp.Symbol) -> sp.Expr:
        name = self.states[state]
        past = self.value(name, True, self.origin)
        return past * self._size(name, True) if name in self.amounts else past

    def _rate_of(self, state: sp.Symbol) -> sp.Expr:
        return self._once(self._rate, self.states[state])

    def _rate(self, name: str) -> sp.Expr:
        elements, place = self.elements, self._place(name)
        if name in elements.driven:
            return self._math(elements.driven[name], False)
        factor = elements.species[name].getConversionFactor() or self.sbml.getConversionFactor()
        scale = self.value(factor, False, place) if factor else sp.S.One
        if name not in self.amounts:
            scale = applied("divide", [scale, self._size(name, False)], place)
        terms = []
        for reaction, reference, sign in elements.changes[name]:
            count = (
                self.value(reference.getId(), False, place)
                if reference.isSetId()
                else self._stoichiometry(reference, False)
            )
            flux = self.value(reaction, False, place)
            terms += [sp.Mul(sign, count, scale, term) for term in sp.Add.make_args(flux)]
        return sp.Add(*terms)

    def _checked(self, expr: sp.Expr, what: str, name: str) -> sp.Expr:
        try:
            return exact(expr, f"The {what} of {name}")
        except InputError as error:
            raise InputError(error.cause, self._place(name)) from None

    def model(self, title: str) -> Model:
        elements, symbols = self.elements, self.names.symbols
        values = {name: self.value(name, False, self.origin) for name in elements.quantities}
        order = {name: k for k, name in enumerate(elements.quantities)}
        states = dict(sorted(self.states.items(), key=lambda pair: order[pair[1]]))
        rates = {x: self._checked(self._rate_of(x), "rate", name) for x, name in states.items()}
        pasts = {x: self._past(x) for x, name in states.items() if self._once(self._given, name) is not None}
        pasts |= {x: self._past(x) for x, name in states.items() if name in self.unknown_starts}
        starts = {
            x: self._checked(substitute(p, {TIME: sp.S.Zero}), "start", states[x]) for x, p in pasts.items()
        }
        history = {x: past for x, past in pasts.items() if past.has(TIME) and self.has_delay}
        unheld = [*self.dated, *(states[x] for x in history if not delayed_values(rates.values()))]
        if self.has_delay and unheld:
            raise InputError(
                f"The initial assignment of {unheld[0]} depends on time. With a delay, that is supported "
                "only for a state, and only if a rate has the delay.",
                self._place(unheld[0]),
            )
        unbounded = {name: value for name, value in values.items() if value in NOT_FINITE}
        definitions = {
            symbols[name]: self._checked(value, "value", name)
            for name, value in values.items()
            if value != symbols[name] and name not in unbounded
        }
        self._remark_on([*rates.values(), *starts.values(), *definitions.values()], unbounded)
        if not rates:
            clock = self.names.new("time")
            rates, starts = {clock: sp.S.One}, {clock: sp.S.Zero}
            self.notes.append(f"Nothing in the file has a rate, so the one state, {clock}, is a clock.")
        for name, element in elements.quantities.items():
            if element.getName().strip() not in ("", name) and name not in unbounded:
                self.meanings[symbols[name]] = " ".join(element.getName().split())
        try:
            model = Model(
                rates,
                dict.fromkeys(self.parameters, 1) | self._values(),
                starts,
                history=history,
                definitions=definitions,
                meanings={s: text for s, text in self.meanings.items() if s in rates or s in self.parameters},
                title=" ".join(self.sbml.getName().split()) or self.sbml.getId() or title,
                notes=self.notes,
            ).with_values({symbol: None for symbol, value in self.parameters.items() if value is None})
        except InputError as error:
            raise InputError(error.cause, self.origin) from None
        return model._changed(_places=self.places, _ids=self.names.renamed | unbounded)

    def _remark_on(self, exprs: list[sp.Expr], unbounded: dict[str, sp.Expr]) -> None:
        used = set().union(*(expr.free_symbols for expr in exprs))
        for name, home in self.elements.compartments.items():
            if home.getLevel() > 1 and not self._has_size(home) and self.names.symbols[name] in used:
                self._remark(f"The compartment {name} has no size, and is given the size 1.", home)
        for constraint in self.sbml.getListOfConstraints():
            if constraint.isSetMath():
                self._remark(
                    "The model's constraints do not change its solutions, and are not checked.", constraint
                )
        if renamed := [f"{name} is {s}" for name, s in self.names.renamed.items() if name not in unbounded]:
            self.notes.append(f"Some ids have another name here: {', '.join(renamed)}.")
        if unbounded:
            self.notes.append(
                f"These are not finite, and are written out where used: {', '.join(unbounded)}."
            )

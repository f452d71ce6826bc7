"""Tells what each line of an .ode file declares. XPPAUT knows a command by its first letter or two."""

import re
from dataclasses import dataclass, field

import sympy as sp

from symfish.errors import InputError, Place, warn
from symfish.model.exact import MAX_STATES, decimal_number
from symfish.readers.text_scanner import NUMBER
from symfish.readers.tokens import MAX_NAME
from symfish.readers.xppaut.lines import Line, lines, unsupported
from symfish.readers.xppaut.syntax import NAME, Tree, tree_of

_REFUSED = {
    "gr": "a group",
    "g": "events (global)",
    "w": "noise (wiener)",
    "ma": "a Markov process (markov)",
    "so": "algebraic equations (solve)",
    "sp": "a network or convolution (special)",
    "ta": "a lookup table (table)",
    "ex": "compiled code (export)",
    "v": "a Volterra equation (volterra)",
    "op": "a file of options (options)",
}
_UNUSED = {
    "b": "The file's boundary conditions are not used: a run solves the initial value problem.",
    "se": "The file's named sets of values are not applied.",
    "on": "",
}
_REFUSED_OPTIONS = {"fold": "variables on a circle (@ fold)", "dll_": "compiled code (@ dll_lib)"}
_RESERVED = (
    "sin cos tan asin acos atan atan2 sinh cosh tanh exp ln log log10 sqrt abs heav sign flr mod max min erf erfc "
    "delay del_shft shift ishift sum of if then else not ran normal poisson besselj bessely besseli lgamma "
    "hom_bcs t pi"
)
RESERVED = frozenset(_RESERVED.split())


@dataclass(frozen=True)
class Declared:
    """`kind` is state, parameter, derived, fixed, function or aux. A parameter has a value, the others a formula."""

    kind: str
    name: str
    place: Place
    formula: Tree = field(default=Tree("number", "0"))
    arguments: tuple[str, ...] = ()
    value: sp.Expr = sp.S.Zero


@dataclass(frozen=True)
class Start:
    """What follows x(0)=, and the number that XPPAUT takes from it."""

    text: str
    place: Place
    number: sp.Expr


@dataclass
class OdeFile:
    """The tables are keyed by names in lower case, in the order of the file."""

    names: dict[str, Declared] = field(default_factory=dict)
    aux: list[Declared] = field(default_factory=list)
    starts: dict[str, Start] = field(default_factory=dict)
    histories: dict[str, Start] = field(default_factory=dict)
    array_starts: dict[str, Start] = field(default_factory=dict)
    options: dict[str, tuple[str, Place]] = field(default_factory=dict)
    notes: dict[str, None] = field(default_factory=dict)

    def of_kind(self, *kinds: str) -> list[str]:
        return [key for key, declared in self.names.items() if declared.kind in kinds]

    def add(self, line: Line) -> bool:
        """False at `done`."""
        text = line.text.strip()
        if text.startswith("@"):
            self._add_options(line)
        elif re.match(r"0\s*=", text):
            raise unsupported("algebraic equations (0=)", line.place)
        elif command := re.fullmatch(r"([^\s=/'(]+)(?:\s+([^\s=].*))?", text, re.DOTALL):
            return self._add_command(command[1], command[2] or "", line.place)
        else:
            self._add_equation(text, line)
        return True

    def _declare(self, declared: Declared) -> None:
        name, place = declared.name, declared.place
        if not re.fullmatch(NAME, name):
            raise InputError(f'"{name[:30]}" is not a name. A comment starts with #.', place)
        if len(name) > MAX_NAME:
            raise InputError(f"This name is beyond the limit of {MAX_NAME} characters.", place)
        if name.lower() in RESERVED:
            raise InputError(f'"{name}" is reserved in XPPAUT. Choose another name.', place)
        first = self.names.setdefault(name.lower(), declared)
        if first is not declared:
            case = f" XPPAUT does not tell {name} from {first.name}." * (name != first.name)
            raise InputError(f"{name} is declared twice, first on line {first.place.line}.{case}", place)

    def _add_command(self, word: str, rest: str, place: Place) -> bool:
        lower = word.lower()
        if rest[:1] in ("/", "'", "(") and "=" in rest and lower[0] != "g":
            raise InputError(
                f"XPPAUT does not read this as an equation. Take out the space after {word}.", place
            )
        for opening, feature in _REFUSED.items():
            if lower.startswith(opening):
                raise unsupported(feature, place)
        if lower[0] == "d":
            if rest or not "done".startswith(lower):
                warn(f'XPPAUT takes "{word[:30]}" for "done", so the file is read no further.', place)
            return False
        if lower[0] in "pn":
            for name, value in _pairs(rest, place):
                self._declare(Declared("parameter", name, place, value=value))
        elif lower[0] == "i":
            self.starts |= {name.lower(): Start("0", place, value) for name, value in _pairs(rest, place)}
        elif lower.startswith("au") and "=" in rest:
            name, _, formula = rest.partition("=")
            self.aux.append(Declared("aux", name.strip(), place, tree_of(formula, place)))
        elif opening := next((opening for opening in _UNUSED if lower.startswith(opening)), ""):
            self.notes[_UNUSED[opening]] = None
        else:
            raise InputError(f'"{word[:30]}" is not a command of XPPAUT. A comment starts with #.', place)
        return True

    def _add_equation(self, text: str, line: Line) -> None:
        place = line.place
        left, equals, right = text.partition("=")
        bare = "".join(left.split())
        if not equals:
            raise InputError('This line has no "=". A comment starts with #.', place)
        if match := re.fullmatch(r"([^'/(]+)'|[dD]([^'/(]+)/[dD]\w+", bare):
            self._declare(Declared("state", match[1] or match[2], place, tree_of(right, place)))
        elif re.fullmatch(r"[^(]+\([tT]\+1\)", bare):
            raise unsupported("a difference equation (x(t+1)=)", place)
        elif bare.endswith("(0)"):
            key, start = bare[:-3].lower(), Start(right, place, _leading_number(right, place))
            for table in (self.array_starts,) if line.is_array_start else (self.starts, self.histories):
                table[key] = start
        elif match := re.fullmatch(rf"({NAME})\({NAME}(?:,{NAME})*\)", bare):
            arguments = tuple(left.partition("(")[2].rpartition(")")[0].lower().split(","))
            if len({name.strip() for name in arguments}) < len(arguments):
                raise InputError(f"Two arguments of {match[1]} have one name.", place)
            self._declare(Declared("function", match[1], place, tree_of(right, place), arguments))
        elif "''" in bare:
            raise InputError("Only first derivatives are read. Write x'=v and v'=... on two lines.", place)
        else:
            kind = "derived" if bare.startswith("!") else "fixed"
            self._declare(Declared(kind, bare.removeprefix("!"), place, tree_of(right, place)))

    def _add_options(self, line: Line) -> None:
        """Those that change the solution. XPPAUT knows an option by its first letters, and the last one counts."""
        for match in re.finditer(r"(?<!\w)(meth|t0|delay|fold|dll_)\w*(\s*=\s*)([^\s,]+)", line.text.lower()):
            option, equals, value = match.groups()
            if option in _REFUSED_OPTIONS:
                raise unsupported(_REFUSED_OPTIONS[option], line.place)
            is_skipped = equals != "=" or not line.text.startswith("@") or match.start() == 1
            if is_skipped and (option != "meth" or value[0] in "d0"):
                raise InputError(
                    f"XPPAUT skips this option. Start the line with @ and a space, and write {option}={value[:30]}.",
                    line.place,
                )
            if not is_skipped:
                self.options[option] = (value, line.place)


def ode_file(text: str, origin: Place) -> OdeFile:
    file = OdeFile()
    for line in lines(text, origin):
        if not file.add(line):
            break
    method, place = file.options.get("meth", ("r", origin))
    if method[0] in "d0":
        raise unsupported("difference equations (@ meth=discrete)", place)
    if not 0 < len(file.of_kind("state")) <= MAX_STATES:
        raise InputError(f"A model needs 1 to {MAX_STATES} equations, such as x'=r*x*(1-x/k).", origin)
    for key, start in (*file.starts.items(), *file.array_starts.items()):
        if key not in file.names or file.names[key].kind != "state":
            raise InputError(f'"{key[:30]}" has a start but no equation.', start.place)
    return file


def number_at(text: str, place: Place) -> sp.Expr:
    """The number with which the text begins, or zero: what C's atof gives."""
    match = re.match(rf"[+-]?{NUMBER}", text)
    try:
        return decimal_number(match[0]) if match else sp.S.Zero
    except InputError as error:
        raise InputError(error.cause, place) from None


def _leading_number(text: str, place: Place) -> sp.Expr:
    """XPPAUT loses a minus sign that follows a space, and any plus sign."""
    bare = "".join(text.split())
    if re.match(r"-[0-9.]", text):
        return number_at(text, place)
    return number_at(bare, place) if re.match(rf"{NUMBER}(?:[-+*/^,)|&<>=]|$)", bare) else sp.S.Zero


def _pairs(text: str, place: Place) -> list[tuple[str, sp.Expr]]:
    """a=1, b=2 c, where c is zero. XPPAUT refuses a space before the =, so it does no harm to take one."""
    words = re.split(r"[\s,]+", text.strip())
    if any(word.endswith("=") and word != "=" for word in words):
        raise InputError('XPPAUT reads a value after "= " as 0. Take out the space.', place)
    pairs: list[tuple[str, sp.Expr]] = []
    for word in filter(None, re.sub(" = ?", "=", " ".join(words)).split(" ")):
        name, _, value = word.partition("=")
        if name[:1].isdigit() and pairs:
            raise InputError(f'"{word[:30]}" is not a name. Write decimals with a point.', place)
        if re.match(r"(?i)[+-]?(0x|inf|nan)", value):
            raise InputError(f'"{value[:30]}" is not a decimal number.', place)
        pairs.append((name, number_at(value, place)))
        if value and not re.fullmatch(rf"[+-]?{NUMBER};?", value):
            warn(
                f"XPPAUT takes no formula here, and reads {word[:40]} as {float(pairs[-1][1]):g}. So it is read.",
                place,
            )
    return pairs

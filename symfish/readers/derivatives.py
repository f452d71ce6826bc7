"""The ways in which papers write partial derivatives, brought to N' and diff(N, x, 2)."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, chain

from symfish.errors import InputError
from symfish.notation.names import name_key
from symfish.readers.grammar import ONLY_ON_THE_LEFT
from symfish.readers.tokens import Token, symbol_token

_ORDER = r"(?:\^(?:[1-9]|\{[1-9]\}))"
_MARKS = {"∂": "p", "∇": "l", "diff": "f", "d": "d", "t": "t"}
_BODY = r"(?:[Nd](?:\([Ndt0-9#,]+\))?)"
_PATTERNS = [
    re.compile(pattern)
    for pattern in (
        rf"\{{\{{p(?P<order>{_ORDER})?(?P<body>[^p/]*?)\}}/\{{p(?P<by>[Ndt])(?P<again>{_ORDER})?\}}\}}",
        rf"p(?P<order>{_ORDER})?(?P<body>{_BODY}?)/p(?P<by>[Ndt])(?P<again>{_ORDER})?",
        rf"f\((?P<body>{_BODY}),(?P<by>t)\)(?P<order>)(?P<again>)(?==)",
        rf"(?P<by>[sl])(?P<order>{_ORDER})?\*?(?P<body>)(?P<again>)",
    )
]

# With a plain d. In a LaTeX fraction it would cancel, so that is always a derivative.
_FRACTION = re.compile(rf"\{{\{{(?P<top>d){_ORDER}?{_BODY}?\}}/\{{(?P<bottom>d)(?P<by>[Nt]){_ORDER}?\}}\}}")
_SLASH = re.compile(
    rf"(?:(?P<top>d)(?P<order>{_ORDER})?(?P<body>{_BODY})?|(?P<joined>N))/(?:(?P<bottom>d)[Nt]|N)(?P<again>{_ORDER})?"
)


def shape(tokens: Sequence[Token]) -> str:
    """One character for each token. N is a name, but for those in `_MARKS`, and s is ∂ with a subscript."""

    def character(token: Token) -> str:
        if token.kind == "NAME":
            return _MARKS.get(token.text, "s" if token.text[0] == "∂" else "N")
        return token.text if len(token.text) == 1 else "#"

    return "".join(map(character, tokens))


def closing(tokens: Sequence[Token], opening: int) -> int:
    """The index after the bracket that closes the one at `opening`."""
    depth = 0
    for k in range(opening, len(tokens)):
        depth += (tokens[k].kind == "OPEN") - (tokens[k].kind == "CLOSE")
        if not depth:
            return k + 1
    raise InputError(f'This "{tokens[opening].text}" is never closed.', tokens[opening].place)


def spelled(template: str, like: Token, *parts: Sequence[Token]) -> list[Token]:
    """Tokens from words between spaces, with each @ standing for the next of `parts`."""
    tokens, waiting = list[Token](), list(parts)
    for word in template.split():
        if word == "@":
            tokens += waiting.pop(0)
        elif word[0].isalnum():
            tokens.append(Token("NUMBER" if word.isdigit() else "NAME", word, like.place))
        else:
            tokens.append(symbol_token(word, like.place, False))
    return [replace(tokens[0], spaced=like.spaced), *tokens[1:]]


def _written(body: Sequence[Token], variable: str, order: int, like: Token) -> list[Token]:
    if variable != "t":
        return spelled(f"diff ( @ , {variable} , {order} )", like, body)
    if not re.fullmatch(_BODY, shape(body)):
        raise InputError("A derivative by time must be that of a single state.", like.place)
    return spelled("@" + " '" * order, like, body[:1])


def _operand(tokens: list[Token], start: int, like: Token) -> int:
    """Where the name or bracket ends to which a bare operator applies."""
    if start < len(tokens) and tokens[start].kind == "OPEN":
        return closing(tokens, start)
    if match := re.match(_BODY, shape(tokens[start : start + 12])):
        return start + match.end()
    raise InputError("This derivative needs a state, or a bracket, after it.", like.place)


def _order(tokens: Sequence[Token], match: re.Match[str], group: str) -> int:
    return next((int(t.text) for t in tokens[slice(*match.span(group))] if t.kind == "NUMBER"), 1)


def _with_round_d(tokens: list[Token], states: set[str], is_model: bool) -> list[Token]:
    """d as ∂ in a derivative by anything but time. In d/dx or dN/dx, a name that has a value is no derivative."""
    form, pieces = shape(tokens), [[token] for token in tokens]
    assigned = {tokens[m.start()].text for m in re.finditer("(?<!/)N=", form)}
    is_right = list(accumulate(tokens, _is_right, initial=False))
    for match in (*_FRACTION.finditer(form), *_SLASH.finditer(form)):
        slash = form.index("/", match.start())
        top, bottom = (
            (match.start("top"), match.start("bottom"))
            if match.re is _FRACTION
            else (match.start(), slash + 1)
        )
        above, below = tokens[top].text, tokens[bottom].text
        by = below[1:] or tokens[bottom + 1].text if below[0] == "d" else ""
        if match.re is _SLASH:
            moved = above[1:] or (tokens[match.start("body")].text if match["body"] else "")
            names = {above, below} - {"d"}
            is_named = not match["order"] and (names & assigned or set(map(name_key, names)) & states)
            has_operand = match["order"] or (
                name_key(moved) in states if moved else form.startswith("(", match.end())
            )
            is_place = len(by) == 1 if match["order"] else by in ("x", "y", "z", "t")
            is_even = bool(match["order"]) == bool(match["again"])
            if above[0] != "d" or is_named or not (has_operand and is_place and is_even):
                continue
        if by != "t":
            for k in (top, bottom):
                rest = [replace(tokens[k], text=tokens[k].text[1:])] * (tokens[k].text != "d")
                pieces[k] = [replace(tokens[k], text="∂"), *rest]
        elif is_model and is_right[top]:
            raise InputError(ONLY_ON_THE_LEFT, tokens[top].place)
    return list(chain(*pieces))


def _is_right(before: bool, token: Token) -> bool:
    """Whether what follows the token is on the right of an equation."""
    return token.text == "=" or (before and token.kind not in ("BREAK", "END", "COMMA"))


def _without_operators(tokens: list[Token], variable: str) -> list[Token]:
    """From the right, so that the operand of each is already rewritten."""
    for pattern in _PATTERNS:
        for match in reversed(list(pattern.finditer(shape(tokens)))):
            like, by, end = tokens[match.start()], tokens[match.start("by")], match.end()
            order, name = _order(tokens, match, "order"), by.text
            if match["by"] in "sl":
                letters = by.text[2:] or variable
                if len(set(letters)) > 1:
                    raise InputError("A mixed derivative is not supported.", like.place)
                name, order = letters[0], order * len(letters)
            elif order != _order(tokens, match, "again"):
                raise InputError("The orders above and below this derivative differ.", like.place)
            body = tokens[slice(*match.span("body"))]
            if not body:
                body = tokens[end : (end := _operand(tokens, end, like))]
            new = _written(body, name, order, like)
            tokens[match.start() : end] = new
    for token in (token for token in tokens if token.text == "∂"):
        raise InputError(
            "Write this derivative as ∂N/∂t, ∂²N/∂x² or ∂/∂x(...), in one variable.", token.place
        )
    return tokens


def rated(tokens: Sequence[Token]) -> set[str]:
    """The keys of the names that seem to have a rate, as N', dN/dt or N_t."""
    text = " ".join(token.text for token in tokens if token.text not in "{}")
    names = re.findall(r"(?<!\S)(?:(\S+) '|d ?(\S+) (?:\([^()]*\) )?/ d ?t |(\S+)_t (?:\([^()]*\) )?=)", text)
    return {name_key("".join(name)) for name in names}


def with_derivatives(tokens: list[Token], states: set[str] | None = None) -> list[Token]:
    """Subscripts, as in N_t = D N_xx, and Δ are derivatives only where something else shows the model to be spatial."""
    known = rated(_without_operators(list(tokens), "x")) if states is None else states
    tokens = _with_round_d(tokens, known, states is None)
    text, form = " ".join(token.text for token in tokens), shape(tokens)
    named = re.search(r"∂ ([^\Wt\d]\S*) \^|<=? (\w+) <|_([xyz])\3\b", text)
    variable = next(filter(None, named.groups())) if named else "x"
    has_operator = bool(set(form) & set("psl"))
    tokens = _without_operators(list(tokens), variable)
    states = rated(tokens) if states is None else states
    names = [
        (name_key(a or c), c if a else "") for a, _, c in (token.text.rpartition("_") for token in tokens)
    ]
    is_state = [*(name_key(token.text) in states for token in tokens), False]
    assigned = {names[k] for k, token in enumerate(tokens[1:]) if token.text == "="}
    letters = {sub[0] for stem, sub in set(names) - assigned if stem in states and sub in ("xx", "yy", "zz")}
    if not (letters or has_operator or any(token.text == "diff" for token in tokens)):
        return tokens
    letters |= {"t", *re.findall(r"diff \( [^()]*? , (\w) ", " ".join(t.text for t in tokens))}
    for k in reversed(range(len(tokens))):
        (stem, sub), token = names[k], tokens[k]
        if stem in states and len(set(sub)) == 1 and sub[0] in letters and len(sub) < 3:
            state = replace(token, text=token.text.rpartition("_")[0], look="")
            tokens[k : k + 1] = _written([state], sub[0], len(sub), token)
        elif stem == "Delta" and not sub and (stem, sub) not in assigned and has_operator and is_state[k + 1]:
            end = _operand(tokens, k + 1, token)
            tokens[k:end] = _written(tokens[k + 1 : end], variable, 2, token)
    return tokens

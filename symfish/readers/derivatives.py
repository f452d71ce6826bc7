"""The ways in which papers write partial derivatives, brought to N' and diff(N, x, 2)."""

import re
from collections.abc import Sequence
from dataclasses import replace

from symfish.errors import InputError
from symfish.notation.names import name_key
from symfish.readers.tokens import Token, symbol_token

_ORDER = r"(?:\^(?:[1-9]|\{[1-9]\}))"
_MARKS = {"∂": "p", "∇": "l", "diff": "f", "d": "d", "t": "t", "dx": "D", "dy": "D", "dz": "D"}
_BODY = r"(?:[Nd](?:\([Ndt0-9#,]+\))?)"
_PATTERNS = [
    re.compile(pattern)
    for pattern in (
        rf"\{{\{{p(?P<order>{_ORDER})?(?P<body>[^p/]*?)\}}/\{{p(?P<by>[Ndt])(?P<again>{_ORDER})?\}}\}}",
        rf"p(?P<order>{_ORDER})?(?P<body>{_BODY}?)/p(?P<by>[Ndt])(?P<again>{_ORDER})?",
        rf"\{{\{{d(?P<order>\^(?:2|\{{2\}}))(?P<body>{_BODY})\}}/\{{d(?P<by>N)(?P<again>\^(?:2|\{{2\}}))\}}\}}",
        rf"d(?P<order>\^2)(?P<body>{_BODY})/(?P<by>D)(?P<again>\^2)",
        r"f\((?P<body>N),(?P<by>t)\)(?P<order>)(?P<again>)(?==)",
        rf"(?P<by>[sl])(?P<order>{_ORDER})?\*?(?P<body>)(?P<again>)",
    )
]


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
            elif match["by"] == "D" and order == 2:
                name = name[1:]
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
    names = re.findall(r"(\S+) '|(?:^| )d ?(\S+) (?:\([^()]*\) )?/ d ?t |(\S+)_t (?:\([^()]*\) )?=", text)
    return {name_key("".join(name)) for name in names}


def with_derivatives(tokens: list[Token], states: set[str] | None = None) -> list[Token]:
    """Subscripts, as in N_t = D N_xx, and Δ are derivatives only where something else shows the model to be spatial."""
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

"""The grammar of a formula, shared by model text and LaTeX."""

from functools import cache
from typing import Any

import lark

from symfish.errors import InputError, Place
from symfish.readers.tokens import Token

# A product stays a flat chain, because only the reader can tell a call f(x) from a product r(1 - x).
_GRAMMAR = """
sum: SIGN* product (SIGN+ product)*
product: factor (factor | TIMES SIGN* factor)*
factor: atom (POWER SIGN* factor)?
?atom: NUMBER | NAME | group | bars
group: OPEN argument (COMMA argument)* CLOSE
?argument: sum | test
test: sum (RELATION sum)+
bars: BAR sum UNBAR
%declare NUMBER NAME SIGN TIMES POWER OPEN CLOSE COMMA BAR UNBAR RELATION
"""
ONLY_ON_THE_LEFT = (
    "A derivative may stand only on the left of an equation. Write its right side here instead."
)
Node = Any  # a lark.Tree, or a lark.Token whose `value` is our Token


class _NoLexer(lark.lexer.Lexer):
    def __init__(self, configuration: Any) -> None:
        pass

    def lex(self, *arguments: Any) -> Any:
        return iter(())


@cache
def _parser() -> lark.Lark:
    return lark.Lark(_GRAMMAR, start="sum", parser="lalr", lexer=_NoLexer)


def syntax_tree(tokens: list[Token], place: Place) -> Node:
    """The tree of one formula. `place` is blamed when there are no tokens."""
    if not tokens:
        raise InputError("A formula is missing here.", place)
    parser = _parser().parse_interactive("")
    for token in tokens:
        leaf = lark.Token(token.kind, token.text)
        leaf.value = token
        try:
            parser.feed_token(leaf)
        except lark.UnexpectedToken:
            raise InputError(_unexpected(token), token.place) from None
    try:
        return parser.feed_eof()
    except lark.UnexpectedToken:
        raise InputError(
            f'The formula ends after "{tokens[-1].text}". Add what should follow.', tokens[-1].place
        ) from None


def _unexpected(token: Token) -> str:
    if token.kind == "PRIME":
        return ONLY_ON_THE_LEFT
    if token.kind == "RELATION":
        return f'"{token.text}" cannot stand inside a formula. Put each statement on its own line.'
    if token.kind == "COMMA":
        return "A comma cannot stand here. Write decimals with a point."
    return f'A number, a name or a bracket is missing before "{token.text}".'

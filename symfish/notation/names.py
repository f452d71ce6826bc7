"""When two spellings are one name, and how new names are kept apart from the user's."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

import sympy as sp

_GREEK_WORDS = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon "
    "phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
GREEK = dict(zip(_GREEK_WORDS.split(), "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", strict=True))
GREEK_NAMES = {letter: name for name, letter in GREEK.items()} | {"ς": "sigma"}
VARIANTS = {f"var{name}": name for name in ("epsilon", "phi", "theta", "rho", "sigma", "kappa")}
STAR = "^*"


def _spelled_out(word: str) -> str:
    return VARIANTS.get(word) or GREEK_NAMES.get(word, word)


@lru_cache(maxsize=4096)
def split_name(name: str) -> tuple[str, str]:
    r"""The stem and subscript: `β₁`, `beta1`, `beta_1` and `\beta_{1}` all give ('beta', '1')."""
    plain = re.sub(r"[\\{}\s]", "", unicodedata.normalize("NFKC", name))
    stem, _, subscript = plain.partition("_")
    if not stem or not subscript:
        numbered = re.fullmatch(r"(.*?\D)(\d+)", plain)
        stem, subscript = numbered.groups() if numbered else (plain, "")
    if subscript.replace(",", "").isdigit():
        subscript = subscript.replace(",", "")
    return _spelled_out(stem), _spelled_out(subscript)


def name_key(name: str | sp.Symbol) -> str:
    """A key that is equal for all spellings of one name."""
    stem, subscript = split_name(name if isinstance(name, str) else name.name)
    return f"{stem}_{subscript}" if subscript else stem


def natural_key(name: str) -> tuple[bool, str, int, str]:
    """Sort key: Latin before Greek, capitals first, and x_2 before x_10."""
    stem, subscript = split_name(name)
    return stem in GREEK, GREEK.get(stem, stem), len(subscript), subscript


class Namer:
    """Hands out symbols whose names clash with none in use."""

    def __init__(self, taken: Iterable[sp.Symbol]) -> None:
        self._keys = {name_key(symbol) for symbol in taken}

    def reserve(self, symbols: Iterable[sp.Symbol]) -> None:
        self._keys.update(map(name_key, symbols))

    def one(self, *choices: str) -> sp.Symbol:
        """The first free choice, or the first choice with a free subscript."""
        candidates = [*choices, *(f"{split_name(choices[0])[0]}_{i}" for i in range(len(self._keys) + 1))]
        name = next(name for name in candidates if name_key(name) not in self._keys)
        self._keys.add(name_key(name))
        return sp.Symbol(name)

    def stem(self, letters: str) -> str:
        """A letter that nothing uses, for a family such as c_1, c_2, ..."""
        used = {split_name(key)[0] for key in self._keys}
        candidates = (letter * n for n in range(1, len(used) + 2) for letter in letters)
        stem = next(stem for stem in candidates if name_key(stem) not in used)
        self._keys.add(name_key(stem))
        return stem

"""Bad input for the readers: good files that are damaged, padded, or given extreme formulas."""

import re
import warnings
from pathlib import Path
from random import Random

import symfish as sf
from symfish.readers.tables import read_table

_CLAIMS = """title = "A paper"
equations = '''
x' = r x (1 - x/K) - h
r = 1; K = 4; h = 0.75; x(0) = 2
'''
define = 'w = K/2; g(u) = 2 u'
[[claim]]
label = "(1)"
"""
SEEDS = {
    "text": [
        "x' = r x (1 - x/K) - catch # stock\ncatch = q h(x); h(u) = u/(A + u)\nr = 0.8; K = 1e2\nx(0) = K/2\n0 < q < 1",
        "dN/dt = -a N(t - tau) + piecewise(1, and(t < 2, N >= 0), 2) |N|\nN(t <= 0) = 1 + t; tau = 1; real(a)",
        "∂N/∂t = N (1 - N) + D ∂²N/∂x² - b(x) N\nb(x) = sin(pi x)\n0 < x < L\nN(0, t) = 0; diff(N, x)(L, t) = N(L, t)",
    ],
    "latex": [
        r"\begin{align}\frac{dN_1}{dt} &= r_{1}N_1\left(1-\frac{N_1}{K}\right) - \sqrt[3]{P} e^{-\mu t} \tag{1}\\"
        "\n"
        r"\dot{P} &= \hat{\alpha} N_1(t-\tau)^2 P - \mathrm{d} \ln P \qquad (2)\end{align}",
        r"$$\frac{\partial u}{\partial t} = D\frac{\partial^2 u}{\partial x^2} + u(1-u), 0 \le x \le 1, u(0,t) = 0$$",
    ],
    "xppaut": [
        "# stock\npar r=.8,k=100 n=2\n!m=n-1\nf(u,v)=r*u*(1-v/k)\nc=if(t<2&x>0)then(heav(x))else(mod(t,2))\n"
        "dx/dt=f(x,x)-\\\nc*delay(x,m)\naux y=c^2\nx(0)=1+t\ninit x=1\n@ delay=2,t0=0\ndone\n",
        "u[0..3]'=sum(0,3)of(shift(u0,i')*[j+1])\n%[1..2]\nv[j]'=u[j-1]\n%\nu[0..3](0)=[j]/2\nb u0-1\n",
    ],
    "claims": [
        _CLAIMS + claim
        for claim in (
            "equilibrium = { x = '3' }\nset = { K = 4 }\ntolerance = '0.5%'\n",
            r"jacobian = 'J = \begin{pmatrix} r - r x/w \end{pmatrix}'"
            "\n[[claim]]\nidentity = 'g(w) = K'\n",
            "value = ['K r = 4', 'w = 2.0']\ngiven = 'K, r > 0'\n",
            "polynomial = ['1', 'm_1', '2']\nstable_iff = ['m_1 > 0']\n",
            "eigenvalues = '(-1 ± i)'\npolynomial = [1, 2, 2]\n",
            "table = '''\nt, x\n0, 2.0\n'''\n",
        )
    ],
    "table": [
        'A survey\nt,"x (kg)",note\n0,1.5,first\n1,"1,200.5",\n2,NA,lost\n',
        "t;x\nyr;kg\n0;1,5\n1;2×10^3\nSource: survey\n",
        "\\begin{tabular}{ll}\nt & $x$ \\\\ \\hline\n0 & 1\\,000 \\\\\n1 & 5\\% \\\\\n\\end{tabular}\n",
    ],
}
_SUFFIXES = {"text": ".txt", "latex": ".tex", "xppaut": ".ode", "claims": ".toml", "table": ".csv"}
_ODD = [
    *"\0\t\r'\"\\%#@&|~_^{}[]().,;:=<>!$-+*/ \n²₁½∂∇√±٣ſİ\u0307\u202e",
    "..",
    "'''",
    "''",
    "j",
    "t",
    "d",
    "e",
    "0",
]
_NUMBERS = [
    "0",
    "1",
    "2",
    "9",
    "999",
    "1e99",
    "1e999",
    "1e-999",
    "(1e400+1)",
    "0.123456789",
    "(1/999)",
    "(-1)",
    "pi",
]
_CALLS = ["exp", "ln", "sqrt", "sin", "tan", "cosh", "asin", "abs", "sign", "erf", "atan", "tanh"]
_TOKEN = re.compile(r"\\?[A-Za-z]+|[0-9.]+|.", re.DOTALL)


def read(kind: str, text: str, folder: Path) -> None:
    """Raises InputError at worst."""
    path = folder / f"input{_SUFFIXES[kind]}"
    path.write_text(text, encoding="utf-8")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sf.SymfishWarning)
        if kind == "table":
            read_table(path)
        else:
            str(sf.check(path) if kind == "claims" else sf.load(path))


def damaged(kind: str, random: Random) -> str:
    tokens = _TOKEN.findall(random.choice(SEEDS[kind]))
    stock = [*_ODD, *_NUMBERS, *_TOKEN.findall("".join(SEEDS[kind]))]
    for _ in range(random.choice([1, 1, 2, 3])):
        at, source = random.randrange(len(tokens)), random.randrange(len(tokens))
        new = random.choice([[], [random.choice(stock)], [random.choice(stock)], tokens[source : source + 4]])
        tokens[at : at + random.choice([0, 1, 1, 3])] = new
    return "".join(tokens)


def padded(kind: str, random: Random, size: int) -> str:
    """One piece is repeated, perhaps with new names each time: this shows a cost that grows faster than the text."""
    tokens = _TOKEN.findall(random.choice(SEEDS[kind]))
    at = random.randrange(len(tokens))
    piece = (
        tokens[at : at + random.choice([1, 1, 2, 3, 4, 6, 12, 30])]
        if random.random() < 0.7
        else [random.choice(_ODD)]
    )
    is_counted, count = random.random() < 0.4, size // len("".join(piece))
    copies = [
        t + str(k) * (is_counted and t[-1].isalnum())
        for k in range(count // (1 + 2 * is_counted))
        for t in piece
    ]
    return "".join([*tokens[:at], *copies, *tokens[at:]])


def _formula(random: Random, depth: int, floor: str) -> str:
    if depth == 0 or random.random() < 0.15:
        return random.choice([*_NUMBERS, "x", "r", "K", "(x+K)^9", "x^99"])
    a, b = (_formula(random, depth - 1, floor) for _ in range(2))
    forms = [f"{random.choice([*_CALLS, floor])}({a})"] * 2 + [
        f"({a})^({b})",
        f"({a}{random.choice('+-*/')}{b})",
    ]
    return random.choice([*forms, *forms, f"{random.choice(['min', 'max', 'mod'])}({a},{b})"])


def extreme(kind: str, random: Random) -> str:
    """A well-formed file with huge, tiny or undefined numbers in it."""
    formula, value = (
        _formula(random, random.randint(1, 4), "flr" if kind == "xppaut" else "floor"),
        random.choice(_NUMBERS[:8]),
    )
    return {
        "text": random.choice(["x' = {}", "x' = x; x(0) = {}", "x' = x(t - {})"]).format(formula)
        + f"; r = {value}",
        "latex": rf"\dot{{x}} = {formula}; r = {value}",
        "xppaut": random.choice(["x'={}", "x'=heav({})", "x'=sum(0,{})of(x)"]).format(formula)
        + f"\npar r={value},k=9",
        "claims": _CLAIMS + random.choice(["value = '{} = 1'", "rate = {{ x = '{}' }}"]).format(formula),
        "table": f"t,x\n{value},{formula}\n",
    }[kind]

"""A commented claim file to fill in."""

import json

from symfish.model.model import Model


def template(model: Model, reference: str) -> str:
    """`reference` is what the file's `model` should say."""
    names, size = [state.name for state in model.states], len(model.states)
    first, shown = names[0], min(size, 12)

    def table(value: str) -> str:
        return "{ " + ", ".join(f"{name if name.isascii() else json.dumps(name)} = {value}" for name in names) + " }"

    row = "[" + ", ".join(["'...'"] * shown) + "]"
    examples = {
        "An equilibrium, as formulas or printed numbers. Give a state as itself if the paper has no formula for it.": f"label = \"E\"\nequilibrium = {table(chr(39) + '...' + chr(39))}",
        "A Jacobian: rows, or a LaTeX pmatrix. Without `at`, it is for a general state.": 'label = "J"\nat = "E"\njacobian = [\n' + f"    {row},\n" * shown + "]",
        "det(lambda I - J), the highest power first. `eigenvalues` and `hurwitz` are alike.": "label = \"polynomial\"\nat = \"E\"\ncharpoly = ['1', " + row[1:],
        "Conditions: exists_if, exists_iff, exists_only_if, stable_if, stable_iff or stable_only_if.": "label = \"Theorem 1\"\nat = \"E\"\nstable_iff = ['... > ...']",
        "A Lyapunov function, in which a starred state is its value at the point. `first_integral` is alike.": "label = \"Theorem 2\"\nat = \"E\"\ngiven = ['... > ...']\nlyapunov = '...'",
        "A step of algebra. `value = '... = 1.234'` is for a printed number.": "label = \"(7)\"\nidentity = '... = ...'",
        "A table: a file beside this one, or its text. It has a time column, then states or formulas.": f"label = \"Table 1\"\nset = {{ }}\ntable = '''\nt, {first}\n0, ...\n'''",
        "Where a series is greatest; `minimum` is alike.": f"label = \"peak\"\nmaximum = '{first}'\ntime = 7\ntimes = '0:20:1'",
    }
    rate = model._notation(model.rates[model.states[0]]).text()
    parts = [
        "# Claims to check with `symfish check THIS_FILE`. Take the # off the ones that you need, and copy them freely.\n"
        "# Formulas are model text or LaTeX, in single quotes; use ''' for several lines.\n"
        f"# States: {', '.join(names)}\n# Parameters: {', '.join(map(str, model.parameters)) or 'none'}",
        f"format = 1\ntitle = {json.dumps(model.title or 'A paper', ensure_ascii=False)}\nmodel = {json.dumps(reference, ensure_ascii=False)}",
        "# The paper's own abbreviations, one in a line:\n# define = '''\n# w = ...\n# '''",
        "# An equation as the paper prints it. This one is filled in from the model, as an example.\n"
        f"[[claim]]\nlabel = \"(1)\"\nrate = {{ {first if first.isascii() else json.dumps(first)} = '{rate}' }}",
        *(f"# {words}\n" + "\n".join(f"# {line}" for line in f"[[claim]]\n{body}".split("\n")) for words, body in examples.items()),
    ]
    return "\n\n".join(parts) + "\n"

"""LaTeX to PDF, through the user's own pdflatex."""

import re
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path

from symfish.errors import SymfishError

_INSTALL = (
    "Install TeX Live (Debian or Ubuntu: apt install texlive-latex-recommended texlive-fonts-recommended lmodern), "
    "MacTeX or MiKTeX. Or write .html, or .tex to compile elsewhere."
)


def require_pdflatex() -> str:
    program = shutil.which("pdflatex")
    if program is None:
        raise SymfishError(f"A .pdf report needs pdflatex, which was not found. {_INSTALL}")
    return program


def compiled_pdf(source: str, pictures: Mapping[str, bytes]) -> tuple[bytes, str]:
    """The PDF and TeX's log."""
    command = [
        require_pdflatex(),
        "-no-shell-escape",
        "-interaction=nonstopmode",
        "-halt-on-error",
        "report.tex",
    ]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, content in {"report.tex": source.encode(), **pictures}.items():
            (folder / file).write_bytes(content)
        for _ in range(3):
            done = subprocess.run(
                command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, check=False
            )
            log = done.stdout.decode(errors="replace")
            if done.returncode or "Rerun" not in log:
                break
        if done.returncode:
            cause = re.search(r"^! (.*)", log, re.MULTILINE)
            advice = (
                _INSTALL if "not found" in log or "not loadable" in log else "Write .tex to see the source."
            )
            raise SymfishError(
                f"pdflatex failed: {cause[1] if cause else done.stderr.decode(errors='replace')[-200:]} {advice}"
            )
        return (folder / "report.pdf").read_bytes(), log

"""Blocks as whole documents: text, Markdown, LaTeX, PDF and HTML."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import jinja2

from symfish.notation.document import Block, Heading, Picture
from symfish.notation.escaping import markdown_text, terminal_text, tex_text
from symfish.notation.to_html import to_html
from symfish.notation.to_latex import to_latex
from symfish.notation.to_markdown import to_markdown
from symfish.notation.to_text import to_text
from symfish.report.images import image_bytes, inline_svg
from symfish.report.pdf import compiled_pdf, require_pdflatex

DOCUMENTS = (".pdf", ".html", ".tex", ".md", ".txt")


@cache
def _template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("symfish.report"),
        autoescape=name.endswith(".html"),
        keep_trailing_newline=True,
        variable_start_string="<<",
        variable_end_string=">>",
    )
    return environment.get_template(name)


@dataclass(frozen=True)
class Document:
    """`figures` gives Matplotlib figures with captions. Only the formats that are one file with pictures ask."""

    title: str
    blocks: Sequence[Block]
    figures: Callable[[], list[tuple[Any, str]]] = list

    def rendered(self, suffix: str) -> bytes | str:
        if suffix == ".txt":
            return f"{terminal_text(self.title)}\n\n{to_text(self.blocks)}\n"
        if suffix == ".md":
            return f"# {markdown_text(self.title)}\n\n{to_markdown(self.blocks)}\n"
        if suffix == ".tex":
            return self._latex([])
        if suffix == ".pdf":
            return self.pdf()[0]
        pictures = [Picture(inline_svg(figure), caption) for figure, caption in self.figures()]
        return _template("report.html").render(title=self.title, body=to_html(self._with(pictures)))

    def pdf(self) -> tuple[bytes, str]:
        """The PDF and TeX's log."""
        require_pdflatex()
        figures = {f"figure{i}.pdf": pair for i, pair in enumerate(self.figures())}
        source = self._latex([Picture(name, caption) for name, (_, caption) in figures.items()])
        return compiled_pdf(
            source, {name: image_bytes(figure, ".pdf") for name, (figure, _) in figures.items()}
        )

    def _with(self, pictures: list[Picture]) -> list[Block]:
        return [*self.blocks, Heading(1, ["Figures"]), *pictures] if pictures else list(self.blocks)

    def _latex(self, pictures: list[Picture]) -> str:
        return _template("report.tex").render(title=tex_text(self.title), body=to_latex(self._with(pictures)))

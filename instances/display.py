"""Small tables for notebooks."""

from collections.abc import Mapping
from html import escape


def facts_html(title: str, facts: Mapping[str, object]) -> str:
    """A captioned table of names and values. The class keeps a notebook from reading "$" in a name as a formula."""
    cells = [
        f'<th scope="row">{escape(name)}</th><td style="text-align:left">{escape(str(facts[name]))}</td>'
        for name in facts
    ]
    rows = "".join(f"<tr>{row}</tr>" for row in cells)
    return f'<table class="facts tex2jax_ignore mathjax_ignore"><caption>{escape(title)}</caption>{rows}</table>'

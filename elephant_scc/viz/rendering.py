"""Filling the pages' templates. Every value is escaped unless it is marked as markup."""

import re
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

_ONE_LINE = re.compile(r"\bp = [\d.]*\d(?:e-\d+)?|\d[\d.,]* (?:m?s|x)\b")


def _unbroken(text: str) -> Markup:
    """Text in which no line ends within a p-value, or between a number and its unit."""
    return Markup(_ONE_LINE.sub(r'<span class="one-line">\g<0></span>', str(escape(text))))


_ENVIRONMENT = Environment(
    loader=PackageLoader("elephant_scc", "viz"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_ENVIRONMENT.filters["unbroken"] = _unbroken
_ENVIRONMENT.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}


def render(template: str, **values: Any) -> str:
    """`template` is a path within this package."""
    return _ENVIRONMENT.get_template(template).render(values).lstrip()

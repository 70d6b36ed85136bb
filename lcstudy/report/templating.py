"""The HTML templates."""

from collections.abc import Callable, Mapping

import jinja2


def render(template: str, filters: Mapping[str, Callable] | None = None, /, **values: object) -> str:
    templates = jinja2.Environment(loader=jinja2.PackageLoader("lcstudy.report"), autoescape=True)
    templates.filters.update(filters or {})
    return templates.get_template(template).render(values)

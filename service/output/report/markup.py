"""HTML in which every string is escaped, unless it is marked as `Html` already."""

from collections.abc import Iterable, Mapping
from html import escape
from pathlib import Path

# A second guard behind the escaping: the page may load nothing and run nothing.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


class Html(str):
    """Markup that is safe to put in a page as it is."""


def joined(parts: Iterable[str]) -> Html:
    """Return the parts as markup, with plain text escaped."""
    return Html("".join(p if isinstance(p, Html) else escape(p, quote=False) for p in parts))


def tag(name: str, *content: str, **attributes: str) -> Html:
    """Return an element. Write the attribute class as class_, and aria-label as aria_label."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(value)}"'
        for key, value in attributes.items()
        if value
    )
    return Html(f"<{name}{written}>{joined(content)}</{name}>")


def section(title: str, content: Iterable[Html]) -> Html:
    """Return the content under a heading, or nothing if there is none."""
    body = joined(content)
    return Html(f"{tag('section', tag('h2', title), body)}\n" if body else "")


def bullets(items: Iterable[str]) -> Html:
    """Return a list."""
    return tag("ul", *(tag("li", item) for item in items))


def definitions(values: Mapping[str, str]) -> Html:
    """Return each value after its name, or nothing if there are none."""
    pairs = [tag("div", tag("dt", name), tag("dd", value)) for name, value in values.items()]
    return tag("dl", *pairs) if pairs else Html()


def page(title: str, body: Iterable[Html]) -> Html:
    """Return a whole document, with its style inside it."""
    head = [
        Html('<meta charset="utf-8">'),
        Html(f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'),
        Html('<meta name="viewport" content="width=device-width, initial-scale=1">'),
        tag("title", title),
        tag("style", Html(Path(__file__).with_name("report.css").read_text("utf-8"))),
    ]
    document = tag("html", tag("head", *head), tag("body", tag("main", *body)), lang="en")
    return Html(f"<!doctype html>\n{document}\n")

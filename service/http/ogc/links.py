"""Links between documents."""

from schemas.base import Payload, Schema

OGC_RELATION = "http://www.opengis.net/def/rel/ogc/1.0/"


class Link(Schema):
    href: str
    rel: str
    type: str
    title: str


def link(href: str, rel: str, title: str, media_type: str = "application/json") -> Payload:
    """Return the body of a `Link`."""
    return {"href": href, "rel": rel, "type": media_type, "title": title}

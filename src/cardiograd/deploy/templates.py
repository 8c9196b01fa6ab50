"""The texts in `export/templates`, filled in for one model."""

from typing import Any

import jinja2

from cardiograd.deploy.ports import Interface
from cardiograd.locations import EXPORT_DIR


def render(template: str, facts: dict[str, Any], interface: Interface, **more: Any) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(EXPORT_DIR / "templates"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["c_string"] = _c_string
    model = facts["model"]
    names = {"model": model, "MODEL": model.upper(), "has_state": "state_size" in facts}
    return (
        environment.get_template(f"{template}.jinja").render(facts=facts, **names, **vars(interface), **more).encode()
    )


def _c_string(text: str) -> str:
    """A class may be named anything. A question mark could begin a trigraph."""
    plain = (chr(byte) if 32 <= byte < 127 and byte not in b'"\\?' else f"\\{byte:03o}" for byte in text.encode())
    return f'"{"".join(plain)}"'

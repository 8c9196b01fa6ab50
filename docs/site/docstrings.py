"""Shows a docstring's doctests as code, which Markdown would take for quotations, and links the pages that it names."""

import re
from typing import Any

import griffe

_DOCTEST = re.compile(r"^>>> .*(?:\n.+)*", re.MULTILINE)
_PAGE = re.compile(r"\bdocs/([\w-]+\.md)")


class AsMarkdown(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            fenced = _DOCTEST.sub(r"```pycon\n\g<0>\n```", obj.docstring.value)
            obj.docstring.value = _PAGE.sub(r"[\g<0>](../\1)", fenced)

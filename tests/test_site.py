"""The manual as a site: it builds strictly, holds every public name, and its links lead somewhere."""

import os
import re
import subprocess
import sys
from html.parser import HTMLParser
from importlib import import_module
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

from tests.test_public_surface import MODULES

ROOT = Path(__file__).parents[1]
pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("site")]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.ids, self.links, self.loads, self.text = set(), [], [], path.read_text(encoding="utf-8")
        self.feed(self.text)

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        self.ids.add(attrs.get("id"))
        (self.links if tag == "a" else self.loads).extend(filter(None, map(attrs.get, ("href", "src"))))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site").resolve()
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", folder]
    run = subprocess.run(
        command, cwd=ROOT, env=os.environ | {"NO_MKDOCS_2_WARNING": "1"}, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    return folder


@pytest.fixture(scope="module")
def pages(site):
    # The page for a missing address links from the server's root.
    return {path: Page(path) for path in site.rglob("*.html") if path.name != "404.html"}


@pytest.mark.parametrize("name", [f"cardiograd{suffix}" for suffix in MODULES])
def test_every_public_name_has_its_anchor(name, site, pages):
    assert {f"{name}.{key}" for key in import_module(name).__all__} <= pages[site / f"api/{name}.html"].ids


def test_every_public_name_says_what_it_is():
    for module in (import_module(f"cardiograd{suffix}") for suffix in MODULES):
        for key in module.__all__:
            text = getattr(module, key).__doc__
            # A data class without a docstring gets its signature for one.
            assert text and not text.startswith(f"{key}("), f"{module.__name__}.{key}"


def test_results_cards_config_and_examples_are_pages(site, pages):
    assert "rmssd_ms" in pages[site / "api/results.html"].text
    assert "hrv" in pages[site / "conf/analysis.html"].ids
    for folder, pattern in (("cards", "src/cardiograd/models/weights/*.md"), ("examples", "examples/*.py")):
        assert {site / folder / f"{path.stem}.html" for path in ROOT.glob(pattern)} <= pages.keys()


def test_no_link_is_broken(pages):
    broken = []
    for path, page in pages.items():
        for url in map(urlsplit, {*page.links, *page.loads}):
            target = (path.parent / unquote(url.path)).resolve() if url.path else path
            if not url.scheme and not (target.is_file() and (not url.fragment or url.fragment in pages[target].ids)):
                broken.append((path.name, url.geturl()))
    assert not broken


def test_nothing_is_loaded_from_the_network(site, pages):
    assert not [url for page in pages.values() for url in page.loads if urlsplit(url).netloc]
    for sheet in site.rglob("*.css"):
        assert not re.search(r"""(url\(|@import )["']?(https?:)?//""", sheet.read_text(encoding="utf-8")), sheet.name

"""The Python in the docs is what it does."""

import doctest
import re
from pathlib import Path

import pytest

import algiz

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_each_snippet_gives_what_the_page_says(page):
    snippets = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    assert snippets and all(snippet.startswith(">>> ") for snippet in snippets)
    test = doctest.DocTestParser().get_doctest("\n".join(snippets), {}, page, page, 0)
    assert doctest.DocTestRunner().run(test).failed == 0


def test_the_package_does_what_its_docstring_says():
    assert doctest.testmod(algiz, extraglobs={"algiz": algiz}) == (0, 2)

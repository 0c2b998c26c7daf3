import html
import re
from importlib import import_module
from inspect import cleandoc, isclass, isfunction, ismodule

import surface

from staging import api, listings
from staging.docstrings import to_markdown


def public_packages():
    return [import_module(path[len("api/") : -len(".md")]) for path in api.pages("dvclib") if path != "api.inc"]


def test_a_docstring_becomes_markdown():
    docstring = """Scale by a*b, as `a*b` does.

        y = a * x

    Args:
        x: A picture,
            of any size.
        a: The gain.

    Returns:
        The scaled picture.

    Example:
        >>> scale(2, 3)
        6
    """
    assert to_markdown(cleandoc(docstring)).split("\n\n") == [
        r"Scale by a\*b, as `a*b` does.",
        "```text\ny = a * x\n```",
        "**Parameters**",
        "- `x`: A picture, of any size.\n- `a`: The gain.",
        "**Returns**",
        "The scaled picture.",
        "**Example**",
        "```pycon\n>>> scale(2, 3)\n6\n```",
    ]


def test_every_public_name_is_in_the_reference():
    pages = api.pages("dvclib")
    del pages["api.inc"]
    assert {"api/dvclib.md", "api/dvclib.video.md"} <= set(pages)
    for path, page in pages.items():
        package = import_module(path.removeprefix("api/").removesuffix(".md"))
        for name in package.__all__:
            assert ismodule(getattr(package, name)) or f"}} {name}(" in page or f"}} {name}\n" in page


def test_every_public_function_and_class_has_a_docstring():
    public = {f"{p.__name__}.{name}": getattr(p, name) for p in public_packages() for name in p.__all__}
    # A dataclass without a docstring gets its signature as one.
    texts = {name: item.__doc__ or "" for name, item in public.items() if isclass(item) or isfunction(item)}
    assert [name for name, text in texts.items() if not text or text.startswith(f"{name.rpartition('.')[2]}(")] == []


def test_a_link_to_the_source_leads_to_the_definition():
    sources = listings.pages("dvclib")
    page = api.pages("dvclib")["api/dvclib.schemes.md"]
    entries = re.findall(r'py:(?:class|function)} (\w+).*?href="\.\./(.+?)#line-(\d+)"', page, re.DOTALL)
    assert sorted(name for name, _, _ in entries) == sorted(import_module("dvclib.schemes").__all__)
    for name, path, line in entries:
        lines = html.unescape(re.sub(r"<.*?>", "", sources[path].partition(f'id="line-{line}">')[2])).splitlines()
        assert re.search(rf"(def|class) {name}\b", " ".join(lines[:2]))  # a decorator may come first


def test_the_notebooks_import_only_public_names():
    public = {(package.__name__, name) for package in public_packages() for name in package.__all__}
    public |= {tuple(package.__name__.rsplit(".", 1)) for package in public_packages()}
    imported = {pair for notebook in surface.notebooks() for pair in surface.imports(notebook)}
    assert imported - public == set()

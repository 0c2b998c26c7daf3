"""What a run shows on its page, as HTML that needs nothing but the executed notebook."""

import base64
import html
import math
import re
from collections.abc import Iterable

import pandas as pd

# Keeps MathJax away from dollar signs in names.
_PLAIN = "tex2jax_ignore mathjax_ignore"
# A special character, an underscore at either end of a word, or what would start a list.
_MARKUP = re.compile(r"[\\`*\[\]<>&$#|~!{\n]|\b_|_\b|^[-+]")
_PUNCTUATION = re.compile(r"[^\w ]|_")
_LONG_ROWS = 30
_SENTENCE_LETTERS = 70  # A longer text in a table is taken for a sentence.


def show(content: str, text: str, mime: str = "text/html", name: str | None = None) -> None:
    """Display rich content, with a plain text for where it cannot be shown. The book links `name` to its files."""
    from IPython.display import display

    metadata = {"dvclib": {"name": name}} if name else None
    display({mime: content, "text/plain": text}, raw=True, metadata=metadata)


def picture_html(png: bytes, alt: str, source: str) -> str:
    """A picture. Its footer may lack a letter of `source`, so the tooltip has that in full."""
    texts = f'alt="{html.escape(alt)}" title="{html.escape(source)}"'
    return f'<img src="{data_url("image/png", png)}" {texts} style="width:100%;max-width:760px;height:auto">'


def video_html(webm: bytes, label: str) -> str:
    """A video that loops."""
    options = f'controls loop muted playsinline aria-label="{html.escape(label)}" style="max-width:100%"'
    return f'<video {options} src="{data_url("video/webm", webm)}"></video>'


def data_url(mime: str, content: bytes) -> str:
    """An address that holds the file itself."""
    return f"data:{mime};base64,{base64.b64encode(content).decode()}"


def figure_html(name: str, caption: str, own: str, stored: str | None = None) -> str:
    """This run's picture above its caption, and the stored one folded below. The book swaps the two."""
    style = "text-align:left;margin:0.4em 0;color:inherit;font-size:0.9em"
    legend = f'<figcaption class="dvclib-caption" style="{style}">{html.escape(caption)}</figcaption>'
    attributes = f'class="dvclib-figure {_PLAIN}" id="figure-{name}" style="margin:0.5em 0"'
    return f'<figure {attributes}><div class="dvclib-own">{own}</div>{legend}{_folded(stored)}</figure>'


def table_html(name: str, caption: str, own: str, stored: str | None = None) -> str:
    """This run's table below its caption, and the stored one folded below. The book swaps the two."""
    legend = f'<p class="dvclib-caption" style="font-size:0.9em">{html.escape(caption)}</p>'
    attributes = f'class="dvclib-table {_PLAIN}" id="table-{name}"'
    return f'<div {attributes}>{legend}<div class="dvclib-own">{own}</div>{_folded(stored)}</div>'


def _folded(stored: str | None) -> str:
    if stored is None:
        return ""
    summary = "<summary>Full scale, stored</summary>"
    return f'<details class="dvclib-other">{summary}<div class="dvclib-stored">{stored}</div></details>'


def grid_html(table: pd.DataFrame, source: str) -> str:
    """The rows of a table, and below them where they came from. An index with a name heads groups of rows."""
    if "clip" in table and len(table) > 1 and table["clip"].nunique(dropna=False) == 1:
        table = table.drop(columns="clip")  # The line below the table names the clips.
    sides = ["right" if pd.api.types.is_numeric_dtype(kind) else "left" for kind in table.dtypes]
    texts = readable(table)
    head = _row("th", table.columns, sides, table.columns)
    body = ""
    for place, row in enumerate(texts.itertuples(index=False)):
        group = table.index[place]
        if table.index.name and (place == 0 or group != table.index[place - 1]):
            body += f'<tr><th colspan="{len(sides)}" style="text-align:left">{html.escape(group)}</th></tr>'
        body += _row("td", row, sides, table.columns)
    # On a phone, the book gives each cell of such a table a line of its own.
    has_sentences = any(len(text) > _SENTENCE_LETTERS for text in texts.to_numpy().ravel())
    kind = "dataframe dvclib-sentences" if has_sentences else "dataframe"
    # The book lets a long table of numbers scroll.
    if len(table) > _LONG_ROWS and not has_sentences and not table.index.name:
        kind += " dvclib-long"
    return (
        f'<div style="overflow-x:auto"><table class="{kind}" style="table-layout:auto;font-size:0.85em">'
        f"<thead>{head}</thead><tbody>{body}</tbody></table></div>"
        f'<div style="text-align:left;font-size:0.75em;opacity:0.75">{html.escape(source)}</div>'
    )


def box(title: str, markdown: str) -> str:
    """Markdown in a frame, under a title."""
    style = "border-left:4px solid #0072B2;background:#0072B214;padding:0.8em 1em 0.1em;margin:0.5em 0"
    return f'<div class="dvclib-box" style="{style}">\n\n**{title}**\n\n{markdown}\n\n</div>'


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """A table of strings. The numbers of a column have equal decimals, except those too small for that."""
    columns = {}
    for name, column in table.items():
        if pd.api.types.is_float_dtype(column):
            spec = _column_format(column)
            columns[name] = [number(value, spec) for value in column]
        else:
            columns[name] = ["" if pd.isna(value) else str(value) for value in column]
    return pd.DataFrame(columns)


def _column_format(column: pd.Series) -> str:
    if 0 < column.abs().max() < 1:
        return ".3f"
    all_whole = (column.dropna() % 1 == 0).all()
    all_large = column.abs().min() >= 1000
    return ".0f" if all_whole or all_large else ".2f"


def number(value: float, spec: str | None = None) -> str:
    """A number rounded for reading, or nothing for NaN.

    >>> number(31.416), number(12805.2), number(0.00012345), number(math.nan)
    ('31.42', '12805', '0.00012', '')
    """
    if math.isnan(value):
        return ""
    if 0 < abs(value) < 0.01:
        return format(value, ".2g")
    default_spec = ".0f" if abs(value) >= 1000 else ".2f"
    return format(value, spec or default_spec)


def plain_names(markdown: str, names: Iterable[str]) -> str:
    """Escape the names in a sentence that Markdown, HTML or MathJax would read as markup."""
    risky = [name for name in names if _MARKUP.search(name)]
    if not risky:
        return markdown

    def escape(match: re.Match[str]) -> str:
        entities = _PUNCTUATION.sub(lambda character: f"&#{ord(character[0])};", match[0])
        return f'<span class="{_PLAIN}">{entities}</span>'

    longest_first = sorted(risky, key=len, reverse=True)  # since one name may be part of another
    any_name = "|".join(map(re.escape, longest_first))
    return re.sub(any_name, escape, markdown)


def _row(tag: str, cells: Iterable[object], sides: list[str], columns: Iterable[object]) -> str:
    parts = []
    for cell, side, column in zip(cells, sides, columns, strict=True):
        attributes = f'data-column="{html.escape(str(column))}" style="padding:0.25em 0.6em;text-align:{side}"'
        parts.append(f"<{tag} {attributes}>{html.escape(str(cell))}</{tag}>")
    return f"<tr>{''.join(parts)}</tr>"

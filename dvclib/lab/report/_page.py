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


def show(content: str, text: str, mime: str = "text/html", name: str | None = None) -> None:
    """Display rich content, with a plain text for where it cannot be shown. The book links `name` to its files."""
    from IPython.display import display

    metadata = {"dvclib": {"name": name}} if name else None
    display({mime: content, "text/plain": text}, raw=True, metadata=metadata)


def figure_html(pictures: Iterable[tuple[str, bytes]], caption: str, alt: str) -> str:
    """PNG pictures, each under its heading, above one caption."""
    style = "width:100%;max-width:760px;height:auto"
    parts = []
    for heading, png in pictures:
        parts.append(_heading(heading))
        parts.append(f'<img src="{_data_url("image/png", png)}" alt="{html.escape(alt)}" style="{style}">')
    return _captioned("".join(parts), caption)


def video_html(webm: bytes, caption: str) -> str:
    """A video that loops, above its caption."""
    source = _data_url("video/webm", webm)
    options = f'controls loop muted playsinline aria-label="{html.escape(caption)}" style="max-width:100%"'
    return _captioned(f'<video {options} src="{source}"></video>', caption)


def _data_url(mime: str, content: bytes) -> str:
    return f"data:{mime};base64,{base64.b64encode(content).decode()}"


def _captioned(content: str, caption: str) -> str:
    style = "text-align:left;margin:0.4em 0;color:inherit;font-size:0.9em"
    legend = f'<figcaption style="{style}">{html.escape(caption)}</figcaption>'
    return f'<figure class="dvclib-figure {_PLAIN}" style="margin:0.5em 0">{content}{legend}</figure>'


def table_html(tables: Iterable[tuple[str, pd.DataFrame]], caption: str) -> str:
    """Tables, each under its heading, below one caption."""
    parts = [f"<p>{html.escape(caption)}</p>"] if caption else []
    for heading, table in tables:
        sides = ["right" if pd.api.types.is_numeric_dtype(kind) else "left" for kind in table.dtypes]
        body = "".join(_row("td", row, sides) for row in readable(table).itertuples(index=False))
        parts.append(
            f'{_heading(heading)}<div style="overflow-x:auto">'
            '<table class="dataframe" style="table-layout:auto;font-size:0.85em">'
            f"<thead>{_row('th', table.columns, sides)}</thead><tbody>{body}</tbody></table></div>"
        )
    return f'<div class="dvclib-table {_PLAIN}">{"".join(parts)}</div>'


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


def _heading(text: str) -> str:
    lead, colon, rest = map(html.escape, text.partition(":"))
    style = "text-align:left;font-size:0.85em;margin:0.8em 0 0.2em"
    return f'<div style="{style}"><strong>{lead}{colon}</strong>{rest}</div>' if text else ""


def _row(tag: str, cells: Iterable[object], sides: list[str]) -> str:
    parts = []
    for cell, side in zip(cells, sides, strict=True):
        style = f"padding:0.25em 0.6em;text-align:{side}"
        parts.append(f'<{tag} style="{style}">{html.escape(str(cell))}</{tag}>')
    return f"<tr>{''.join(parts)}</tr>"

"""The figures, tables and sentences of a run, with those stored at full scale."""

import re
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from dvclib import _paths
from dvclib.lab._names import unknown
from dvclib.lab.report import _page
from dvclib.lab.report._pictures import render
from dvclib.lab.report._record import Entry, Record
from dvclib.lab.report._sliders import View, slider_html
from dvclib.lab.report.tables import read_table, write_table

if TYPE_CHECKING:
    from dvclib.video import Clip


class Report:
    """The part of a `Run` that writes files and shows them."""

    def __init__(self, chapter: str, folder: Path, record: Record) -> None:
        self.folder = folder
        self._record = record
        self._stored_folder = _paths.DATA / "results" / chapter
        self._stored_record = Record.read(self._stored_folder)
        self._tables: dict[str, pd.DataFrame] = {}

    def figure(
        self,
        name: str,
        draw: Callable[..., Figure],
        table: pd.DataFrame | None = None,
        *,
        caption: str,
        alt: str,
        clips: "Iterable[Clip] | None" = None,
        source: str | None = None,
    ) -> None:
        """Write `name.png`, `name.svg` and `name.csv`, and show the figure, with any stored one folded below it.

        Args:
            name: By the paper's numbering, as in `fig07`.
            draw: Makes the figure from the table alone, as read back from the file. Without a table it takes nothing.
            table: The figure's data.
            caption: Plain text below the figure.
            alt: What the figure shows, for those who cannot see it.
            clips: The clips that the footer names: by default those in the table, or else all that are reported.
            source: The chapter from whose stored results the table was made, if it was. The footer then says so.
        """
        entries = None if clips is None else self._record.entries_of(clips)
        table = None if table is None else self._write(name, table)
        # With neither data nor clips it is a diagram, which does not depend on the run.
        is_diagram = table is None and entries == [] and not source
        footer = "" if is_diagram else self._footer(table, entries, source)
        figure = draw() if table is None else draw(table.copy())
        files = render(figure, footer, self._record.names(), ["png", "svg"])
        for format, content in files.items():
            self._path(name, format).write_bytes(content)
        own_picture = _page.picture_html(files["png"], alt, footer)

        stored_picture = None
        stored = None if source else self._stored(name)
        if table is not None and stored is not None:
            footer = self._stored_footer(self._stored_record, stored, entries)
            try:
                files = render(draw(stored), footer, self._stored_record.names(), ["png"])
                stored_picture = _page.picture_html(files["png"], alt, footer)
            except Exception as error:
                if set(table.columns) <= set(stored.columns):
                    error.add_note(f"This came from drawing the stored {name}.csv; `draw` must use its table alone.")
                    raise
                warnings.warn(f"the stored {name}.csv has other columns: rerun `make results`", stacklevel=2)
        _page.show(_page.figure_html(name, caption, own_picture, stored_picture), f"{caption} [{alt}]", name=name)

    def slider(
        self,
        name: str,
        view: Callable[..., View],
        stops: Mapping[str, Sequence[Any]],
        *,
        start: Sequence[Any] | None = None,
        caption: str,
        alt: str,
    ) -> None:
        """Show pictures that follow one or more sliders. All are computed now, so the page needs no Python.

        Args:
            name: What links call the figure.
            view: Takes a value of each slider, and returns the panels and one plain sentence on them. The panels are
                a dict from titles to pictures: arrays of luma or RGB from 0 to 255, or matplotlib figures.
            stops: The values of each slider, under its label.
            start: The value of each slider when the page opens; by default its first.
            caption: Plain text below the figure.
            alt: What the pictures show, for those who cannot see them.
        """
        _check_name(name)
        content = slider_html(view, stops, start, alt)
        _page.show(_page.figure_html(name, caption, content), f"{caption} [{alt}]", name=name)

    def video(
        self,
        name: str,
        panels: Mapping[str, ArrayLike],
        *,
        lost: Mapping[str, ArrayLike] | None = None,
        fps: float,
        caption: str,
    ) -> None:
        """Write `name.webm`, which plays the first 90 frames of several schemes side by side, and show it.

        Args:
            name: The file's name, without its suffix.
            panels: The luma frames of each scheme, under the title that it gets.
            lost: For some of the titles, one array a frame that is true for each lost packet. A stripe at the panel's
                left edge shows them from top to bottom.
            fps: The frames a second at which it plays.
            caption: Plain text below the video.
        """
        from dvclib.lab.report._movies import side_by_side

        path = self._path(name, "webm")
        content = side_by_side(panels, lost or {}, fps)
        path.write_bytes(content)
        # On the page it keeps its suffix, since a figure may have the same name.
        _page.show(_page.figure_html(path.name, caption, _page.video_html(content, caption)), caption, name=path.name)

    def table(
        self,
        name: str,
        table: pd.DataFrame,
        *,
        caption: str,
        clips: "Iterable[Clip] | None" = None,
        source: str | None = None,
    ) -> None:
        """Write `name.csv`, and show it rounded, with any stored table folded below it. The rest is as in `figure`."""
        entries = None if clips is None else self._record.entries_of(clips)
        table = self._write(name, table)
        self._show_table(name, caption, table, None if source else self._stored(name), entries, source)

    def full_scale(self, name: str) -> pd.DataFrame:
        """The stored table of this name. It is this run's if none is stored, or if this run is itself at full scale."""
        stored = self._stored(name)
        if stored is not None:
            return stored
        if name not in self._tables:
            raise unknown("table", name, self._tables)
        return self._tables[name].copy()

    def say(self, markdown: str, *, title: str | None = None) -> None:
        """Show a computed sentence, so that its numbers come from tables. With a `title` it stands in a box.

        Clips' names in it stay plain text.
        """
        names = self._record.names() | self._stored_record.names()
        content = _page.plain_names(markdown, names)
        _page.show(_page.box(title, content) if title else content, markdown, "text/markdown")

    def _show_table(
        self,
        name: str,
        caption: str,
        own: pd.DataFrame,
        stored: pd.DataFrame | None,
        entries: list[Entry] | None = None,
        source: str | None = None,
    ) -> None:
        own_grid = _page.grid_html(own, self._footer(own, entries, source))
        stored_grid = None
        if stored is not None:
            stored_grid = _page.grid_html(stored, self._stored_footer(self._stored_record, stored, entries))
        text = f"{caption}\n{_page.readable(own).to_string(index=False)}"
        _page.show(_page.table_html(name, caption, own_grid, stored_grid), text, name=name)

    def _stored(self, name: str) -> pd.DataFrame | None:
        """The stored table to show beside this run's. A run at full scale needs none."""
        path = self._stored_folder / f"{name}.csv"
        return read_table(path) if self._record.indicative and path.is_file() else None

    def _write(self, name: str, table: pd.DataFrame) -> pd.DataFrame:
        self._tables[name] = write_table(self._path(name, "csv"), table)
        return self._tables[name]

    def _path(self, name: str, format: str) -> Path:
        _check_name(name)
        return self.folder / f"{name}.{format}"

    def _footer(self, table: pd.DataFrame | None, entries: list[Entry] | None, source: str | None) -> str:
        """Where a table or figure of this run came from. `entries` are the clips that the notebook has named."""
        if source:
            return f"Stored results: {self._stored_footer(_stored_record_of(source), table, entries)}"
        return self._record.describe(self._record.clips_in(table) if entries is None else entries)

    def _stored_footer(self, stored: Record, table: pd.DataFrame | None, entries: list[Entry] | None) -> str:
        if entries == []:
            return stored.describe([])
        return stored.describe(stored.counterparts(entries or [], self._record) or stored.clips_in(table))


def _check_name(name: str) -> None:
    if not re.fullmatch(r"\w[\w.-]*", name):
        raise ValueError(f"{name!r} cannot name a file: use letters, digits, '_', '-' and '.'")


def _stored_record_of(chapter: str) -> Record:
    results = _paths.DATA / "results"
    if not (results / chapter / "run.json").is_file():
        raise unknown("stored chapter", chapter, [path.parent.name for path in results.glob("*/run.json")])
    return Record.read(results / chapter)

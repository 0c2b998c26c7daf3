"""Recorded packet losses, as people store them: runs of digits, tables, and ITU-T G.192 words."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path

from dvclib._text import decode_text, read_bytes

# A good and a lost frame: as little-endian words, as big-endian ones, and in the byte-oriented form.
_G192 = ((b"\x21\x6b", b"\x20\x6b"), (b"\x6b\x21", b"\x6b\x20"), (b"\x21", b"\x20"))

_COMMENT = re.compile(r"#(?!N/A|DIV/0!|NAME\?|NUM!|REF!|VALUE!).*")  # A spreadsheet's error is not a comment.
_DELIMITERS = "\t;|,"
_FIELD = re.compile(r"""[^\s,;|"'\[\]()]+""")
_FIELD_WITH_COMMAS = re.compile(r"""[^\s;|"'\[\]()]+""")
_COMMA_IN_DIGITS = re.compile(r"(?<=\d),(?=\d)")
_DIGITS = re.compile(r"[01]+")
_MARK = re.compile(r"(?P<digit>[01])(\.0*(e[+-]?0+)?)?|(?P<true>true)|false", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?\d+(\.\d*)?(e[+-]?\d+)?", re.IGNORECASE)
_WORD = re.compile(r"[^\W\d_]{2}|^[^\W\d_]$")  # Two letters in a row, or one letter alone.
_CAMEL_CASE_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])")

_NAMES_OF_LOSS = {"lost", "loss", "drop", "dropped", "erased", "erasure", "missing"}
_NAMES_OF_ARRIVAL = {"received", "arrived", "delivered", "ok", "success"}
_NEGATIONS = {"not", "no"}


@dataclass(frozen=True)
class _Row:
    line: int
    cells: list[str]

    @cached_property
    def has_word(self) -> tuple[bool, ...]:
        """For each cell, whether it holds a word."""
        return tuple(bool(_WORD.search(cell)) and _mark(cell) is None for cell in self.cells)


def read_losses(path: str | Path, lost: int | None) -> list[bool]:
    """For each packet of the file, whether it is lost. `LossPattern.read` lists the formats."""
    data = read_bytes(path)
    losses = _g192(data)
    if losses is not None:
        return losses
    text = decode_text(data, path)
    try:
        name, marks = _marks(_rows(text))
    except ValueError as error:
        raise ValueError(f"{path}, {error}") from None
    if lost is None:
        lost = 0 if _mark_of_loss(name) == 0 else 1
    return [mark == lost for mark in marks]


def _g192(data: bytes) -> list[bool] | None:
    if not data.strip():
        return None
    for good, bad in _G192:
        if not data.startswith((good, bad)):
            continue
        words = [data[start : start + len(good)] for start in range(0, len(data), len(good))]
        if set(words) <= {good, bad}:
            return [word == bad for word in words]
    return None


def _rows(text: str) -> list[_Row]:
    """The lines that hold something, cut at the separator that most of them have."""
    uncommented = (_COMMENT.sub("", line) for line in text.split("\n"))
    lines = {number: line for number, line in enumerate(uncommented, 1) if _FIELD.search(line)}
    if _has_decimal_commas(list(lines.values())):
        lines = {number: _COMMA_IN_DIGITS.sub(".", line) for number, line in lines.items()}
    delimiter = _delimiter(list(lines.values()))
    return [_Row(number, _cells(line, delimiter)) for number, line in lines.items()]


def _most(conditions: list[bool]) -> bool:
    """Whether more than half of them hold."""
    return 2 * sum(conditions) > len(conditions)


def _delimiter(lines: list[str]) -> str | None:
    for delimiter in _DELIMITERS:
        if _most([delimiter in line for line in lines]):
            return delimiter
    return None


def _has_decimal_commas(lines: list[str]) -> bool:
    """Whether the commas of these lines stand inside numbers, as in `1,00` or `0,25;1`, and not between them."""
    with_commas = [line for line in lines if _COMMA_IN_DIGITS.search(line)]
    fields = [_FIELD_WITH_COMMAS.findall(line) for line in with_commas]
    numbers = [_COMMA_IN_DIGITS.sub(".", field) for row in fields for field in row if _COMMA_IN_DIGITS.search(field)]
    if not all(map(_NUMBER.fullmatch, numbers)):
        return False
    if all(_mark(number) is not None for number in numbers):
        # A line `1,0` is two packets if it is the only one, or if another holds a bare mark.
        could_be_pairs = set(numbers) <= {"0.0", "1.0"}
        has_bare_mark = any(line.strip() in ("0", "1") for line in lines)
        are_pairs = could_be_pairs and (len(numbers) == 1 or has_bare_mark)
        return not are_pairs
    otherwise_separated = all(len(row) > 1 for row in fields)
    only_binary_digits = all(_DIGITS.fullmatch(number.replace(".", "")) for number in numbers)
    return otherwise_separated and not only_binary_digits


def _cells(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        cells = line.split()
    elif '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    return [cell.strip().strip("\"'") for cell in cells]


def _marks(rows: list[_Row]) -> tuple[str, list[int]]:
    """The heading of the marks, if they have one, and the marks."""
    above, body = _split_off_header(rows)
    if not body:
        return "", []
    width = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    if width == 1:
        heading = " ".join(above[-1].cells) if above else ""
        return heading, _run_of_marks(body)
    headings = _headings(above, width)
    if headings:
        return _column_of_marks(headings, body)
    if any(_counts_up(body, column) for column in range(width)):
        return _column_of_marks([""] * width, body)
    return "", _run_of_marks(body)


def _headings(above: list[_Row], width: int) -> list[str]:
    """The last row that is as wide as the data, unless that gives the units and an earlier one names the losses."""
    wide = [row.cells for row in above if len(row.cells) == width]
    for cells in reversed(wide):
        if any(_mark_of_loss(cell) is not None for cell in cells):
            return cells
    return wide[-1] if wide else []


def _split_off_header(rows: list[_Row]) -> tuple[list[_Row], list[_Row]]:
    """Titles, headings and units are the first rows that do not look like the data."""
    kinds = Counter(row.has_word for row in reversed(rows) if not all(row.has_word))
    usual = kinds.most_common(1)[0][0] if kinds else ()
    typical = next((row for row in reversed(rows) if row.has_word == usual), _Row(0, []))
    for count, row in enumerate(rows):
        has_other_words = any(row.has_word) and row.has_word != usual
        is_units = count > 0 and not any(re.search(r"\d", cell) or _mark(cell) is not None for cell in row.cells)
        is_unnamed_series = count == 0 and row.cells == ["", "0"]  # pandas writes this header
        is_heading = has_other_words and not _has_marks_like(row, typical)
        if not (is_heading or is_units or is_unnamed_series):
            return rows[:count], rows[count:]
    return [], rows


def _has_marks_like(row: _Row, typical: _Row) -> bool:
    """A packet's row may have a stray word, such as NaN. It must not pass for a heading."""
    if len(row.cells) != len(typical.cells):
        return False
    is_numbered = bool(_NUMBER.fullmatch(row.cells[0]))
    pairs = zip(row.cells, typical.cells, strict=True)
    return is_numbered or any(_mark(cell) is not None and _mark(other) is not None for cell, other in pairs)


def _counts_up(body: list[_Row], column: int) -> bool:
    """Whether this column numbers or times the packets."""
    cells = [row.cells[column] for row in body if column < len(row.cells)]
    all_marks = all(_DIGITS.fullmatch(cell) or _mark(cell) is not None for cell in cells)
    if all_marks or not all(map(_NUMBER.fullmatch, cells)):
        return False
    return len(cells) > 2 and all(float(first) < float(second) for first, second in pairwise(cells))


def _run_of_marks(body: list[_Row]) -> list[int]:
    marks: list[int] = []
    for row in body:
        for field in _FIELD.findall(" ".join(row.cells)):
            if _DIGITS.fullmatch(field):
                marks.extend(int(digit) for digit in field)
            else:
                marks.append(_checked_mark(field, row.line))
    return marks


def _column(body: list[_Row], column: int) -> list[str]:
    """The cells of a column, with an empty one for each row that is too short."""
    return [row.cells[column] if column < len(row.cells) else "" for row in body]


def _holds_marks(cells: list[str]) -> bool:
    return _most([_mark(cell) is not None for cell in cells])


def _column_of_marks(headings: list[str], body: list[_Row]) -> tuple[str, list[int]]:
    columns = [_column(body, column) for column in range(len(headings))]
    binary = [k for k, cells in enumerate(columns) if _holds_marks(cells)]
    named_lost = [k for k in binary if _mark_of_loss(headings[k]) == 1]
    named_arrived = [k for k in binary if _mark_of_loss(headings[k]) == 0]
    candidates = named_lost or named_arrived or binary
    if len(candidates) != 1:
        raise ValueError(
            f"line {body[0].line}: the table has {len(candidates)} columns of 0 and 1; "
            "it needs one, or the heading 'lost' over one of them"
        )
    (chosen,) = candidates
    is_numbered = _most([bool(_NUMBER.fullmatch(row.cells[0])) for row in body])
    for row in body:
        if row.has_word[0] and is_numbered:
            raise ValueError(f"line {row.line}: {row.cells[0]!r} is no packet; start a comment with #")
    return headings[chosen], [_checked_mark(cell, row.line) for cell, row in zip(columns[chosen], body, strict=True)]


def _mark_of_loss(heading: str) -> int | None:
    """The mark that a lost packet has under this heading, if the heading tells."""
    spaced = _CAMEL_CASE_BREAK.sub(" ", heading)
    words = set(re.findall(r"[a-z]+", spaced.lower()))
    is_negated = bool(words & _NEGATIONS)
    if words & _NAMES_OF_LOSS:
        return 0 if is_negated else 1
    if words & _NAMES_OF_ARRIVAL:
        return 1 if is_negated else 0
    return None


def _mark(cell: str) -> int | None:
    match = _MARK.fullmatch(cell)
    if match is None:
        return None
    return 1 if match["digit"] == "1" or match["true"] else 0


def _checked_mark(cell: str, line: int) -> int:
    mark = _mark(cell)
    if mark is None:
        raise ValueError(f"line {line}: expected 0 or 1, not {cell[:40]!r}; start a comment with #")
    return mark

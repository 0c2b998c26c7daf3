"""Parameters in a YAML or JSON file."""

import json
from contextlib import suppress
from typing import Any

import yaml

from dvclib._text import read_text


def read_parameters(file: str) -> dict[str, Any]:
    """The file's values as text, like those after `-p`: YAML itself would read 010 as eight."""
    # Text that is copied from a web page has no-break spaces.
    text = read_text(file).replace(":\N{NO-BREAK SPACE}", ": ")
    try:
        with suppress(ValueError):  # YAML refuses JSON that is indented with tabs.
            text = json.dumps(json.loads(text), ensure_ascii=False)
        content = yaml.load(text, yaml.BaseLoader)
    except RecursionError:
        raise ValueError(f"{file}: nested too deeply; expected lines of the form `name: value`") from None
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        line = f", line {mark.line + 1}" if mark else ""
        reason = getattr(error, "problem", None) or str(error).splitlines()[0]
        raise ValueError(f"{file}{line}: not valid YAML or JSON: {reason}") from None
    if not isinstance(content, dict):
        raise ValueError(f"{file}: expected lines of the form `name: value`")
    for name, value in content.items():
        if _is_nested(value, allowed=2):  # Two levels are a list for each profile.
            raise ValueError(f"{file}: {name} is nested too deeply; expected a value or a list of values")
    return content


def _is_nested(value: Any, allowed: int) -> bool:
    """Whether a value has more levels of lists and dicts than are `allowed`."""
    if not isinstance(value, list | dict):
        return False
    items = value.values() if isinstance(value, dict) else value
    return allowed == 0 or any(_is_nested(item, allowed - 1) for item in items)

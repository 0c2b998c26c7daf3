"""The parameters of a notebook that is running."""

import ast
import copy
from typing import Any

from dvclib.lab.runner._chapters import declarations
from dvclib.lab.runner._coerce import by_profile, resolve

_LAST_CLEANING = "_dvclib_parameters"  # the notebook's global in which `clean_parameters` keeps what it did


def clean_parameters(namespace: dict[str, Any]) -> dict[str, Any]:
    """Check the declared parameters, and write their clean values back."""
    execution, types = _declared(namespace)
    if not {"profile", "seed"} <= set(types):
        raise ValueError("run the parameters cell first: it must declare profile and seed with types")
    values = {name: namespace[name] for name in types}
    # Writing back loses the defaults by profile, which a rerun with another profile needs again.
    earlier_execution, earlier_values, written = namespace.get(_LAST_CLEANING, (None, {}, {}))
    if earlier_execution == execution:
        for name, value in earlier_values.items():
            if by_profile(value) and repr(values.get(name)) == repr(written[name]):
                values[name] = value
    clean = resolve(types, values)
    namespace.update(copy.deepcopy(clean))
    namespace[_LAST_CLEANING] = execution, values, clean
    return clean


def _declared(namespace: dict[str, Any]) -> tuple[int, dict[str, Any]]:
    """The number of the parameters cell's latest execution, and the type of each parameter."""
    # IPython's history is preferred: `__annotations__` also gathers names from later cells, and Python 3.14 drops it.
    history = namespace.get("In", [])
    for execution in reversed(range(len(history))):
        cell = declarations(history[execution])
        if "profile" in cell:
            return execution, {name: eval(ast.unparse(node.annotation), namespace) for name, node in cell.items()}
    annotations = namespace.get("__annotations__", {})
    return 0, {name: kind for name, kind in annotations.items() if name in namespace}

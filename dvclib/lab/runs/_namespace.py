"""The parameters of a notebook that is running."""

import ast
import copy
from typing import Any

from dvclib.lab.runner._chapters import declarations
from dvclib.lab.runner._coerce import by_profile, resolve

_MEMORY = "_dvclib_parameters"


def clean_parameters(namespace: dict[str, Any]) -> dict[str, Any]:
    """Check the declared parameters, and write their clean values back."""
    execution, types = _declared(namespace)
    if not {"profile", "seed"} <= set(types):
        raise ValueError("run the parameters cell first: it must declare profile and seed with types")
    values = {name: namespace[name] for name in types}
    # Writing back loses the defaults by profile, which a rerun with another profile needs again.
    earlier_execution, earlier_values, written = namespace.get(_MEMORY, (None, {}, {}))
    if earlier_execution == execution:
        for name, value in earlier_values.items():
            if by_profile(value) and repr(values.get(name)) == repr(written[name]):
                values[name] = value
    clean = resolve(types, values)
    namespace.update(copy.deepcopy(clean))
    namespace[_MEMORY] = execution, values, clean
    return clean


def _declared(namespace: dict[str, Any]) -> tuple[int, dict[str, Any]]:
    # IPython's history is preferred: `__annotations__` also gathers names from later cells, and Python 3.14 drops it.
    for execution, source in reversed(list(enumerate(namespace.get("In", [])))):
        if "profile" in (cell := declarations(source)):
            return execution, {name: eval(ast.unparse(node.annotation), namespace) for name, node in cell.items()}
    return 0, {name: kind for name, kind in namespace.get("__annotations__", {}).items() if name in namespace}

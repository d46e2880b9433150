"""Imports each of some modules in a process of its own, and writes down what that did."""

import importlib
import json
import os
import sys
import warnings


def observe(module, tops):
    """The error; or what is loaded and warned of, and each name in the library's modules."""
    before = set(sys.modules)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            importlib.import_module(module)
        except BaseException as error:
            return {"error": type(error).__name__}
    loaded = sorted(set(sys.modules) - before)
    names = {
        f"{each}.{name}": meaning(value)
        for each in loaded
        if each.partition(".")[0] in tops
        for name, value in list(vars(sys.modules[each]).items())
        if not name.startswith("__")
    }
    return {"loaded": loaded, "warnings": len(caught), "names": names}


def meaning(value):
    """The same for a class before and after it has lost its underscore."""
    kind = type(value).__name__.lstrip("_")
    is_named = isinstance(value, type) or kind in ("function", "module")
    return f"{kind} {value.__name__.lstrip('_')}" if is_named else kind


def probe(folder, modules):
    tops = {each.partition(".")[0] for each in modules}
    for module in modules:
        if not (child := os.fork()):
            seen = observe(module, tops)
            with open(os.path.join(folder, module), "w") as file:
                json.dump(seen, file)
            os._exit(0)
        os.waitpid(child, 0)


if __name__ == "__main__":
    del sys.path[0]  # This folder's scripts are not to be found.
    probe(sys.argv[1], sys.argv[2:])

"""`ogpy mypy`: the real mypy, with plugins added to the project's configuration.

mypy loads plugins from a configuration file only, so it is given a copy that lists them.
"""

from __future__ import annotations

import configparser
import io
import json
import os
import re
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import mypy.main

from ogpy.model.findings import CheckError
from ogpy.plugin.seam import reporting
from ogpy.project.packaging import toml


def run(arguments: Sequence[str]) -> int:
    plugins, rest = _split(arguments)
    reporting.register_codes()
    try:
        options = mypy.main.process_options(rest, io.StringIO(), io.StringIO(), False)[1]
    except SystemExit:  # `--help`, `--version` or a mistake: let mypy say it.
        return _mypy(rest)
    if set(plugins) <= set(options.plugins):
        return _mypy(rest)
    original = Path(options.config_file).resolve() if options.config_file else None
    home = str(original.parent) if original else ""
    own = [os.path.join(home, p) if re.search(r"\.py(:\w+)?$", p) else p for p in options.plugins]
    added = [os.path.abspath(p) if re.search(r"\.py(:\w+)?$", p) else p for p in plugins]
    listed = list(dict.fromkeys([*own, *added]))
    is_toml = original is not None and original.suffix.lower() == ".toml"
    text = _toml(original, listed) if original and is_toml else _ini(original, listed)
    escaped = json.dumps(home)[1:-1] if is_toml else home
    text = re.sub(r"\$MYPY_CONFIG_FILE_DIR\b|\$\{MYPY_CONFIG_FILE_DIR\}", lambda _: escaped, text)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, original.name if original else "mypy.ini")
        copy.write_text(text, encoding="utf-8")
        end = rest.index("--") if "--" in rest else len(rest)
        return _mypy([*rest[:end], "--config-file", str(copy), *rest[end:]])


def _mypy(arguments: list[str]) -> int:
    try:
        mypy.main.main(args=arguments, stdout=sys.stdout, stderr=sys.stderr, clean_exit=True)
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else 2
    except KeyboardInterrupt:  # The plugin has said where.
        raise KeyboardInterrupt from None
    return 0


def _ini(original: Path | None, plugins: Sequence[str]) -> str:
    parser = configparser.RawConfigParser()
    parser.read([original] if original else [], encoding="utf-8")
    parser.read_dict({"mypy": {"plugins": ", ".join(plugins)}})
    text = io.StringIO()
    parser.write(text)
    return text.getvalue()


def _toml(original: Path, plugins: Sequence[str]) -> str:
    table = toml().loads(original.read_text(encoding="utf-8")).get("tool", {}).get("mypy", {})
    overrides = table.pop("overrides", [])
    sections = [_section("[tool.mypy]", {**table, "plugins": plugins})]
    return "".join(sections + [_section("[[tool.mypy.overrides]]", each) for each in overrides])


def _section(header: str, table: Mapping[str, Any]) -> str:
    """mypy's settings are strings, numbers, booleans and lists, which JSON spells as TOML does."""
    lines = (f"{json.dumps(k)} = {json.dumps(v, ensure_ascii=False)}" for k, v in table.items())
    return "\n".join([header, *lines, ""])


def _split(arguments: Sequence[str]) -> tuple[list[str], list[str]]:
    plugins: list[str] = []
    rest: list[str] = []
    pending = iter(arguments)
    for each in pending:
        if each == "--plugin":
            if (name := next(pending, None)) is None:
                raise CheckError("`--plugin` needs the name of a plugin, such as `ogpy.plugin`")
            plugins.append(name)
        elif each.startswith("--plugin="):
            plugins.append(each.partition("=")[2])
        else:
            rest.append(each)
    return list(dict.fromkeys([*plugins, "ogpy.plugin"])), rest

"""`--fix` and `--diff`."""

import os
import subprocess
import sys
import textwrap

from tests.support import check, ogpy, write

STACK = """
    from typing import Generic, TypeVar
    from ogpy import Owner, World
    T = TypeVar("T")
    class Stack(Generic[T, Owner]): ...
    class Fixed(Stack[T, World], Generic[T, Owner]): ...
    class Elided(Stack[T], Generic[T, Owner]): ...
"""


def texts(root):
    return {p.relative_to(root).as_posix(): p.read_bytes() for p in sorted(root.rglob("*.py"))}


def fixed(root, *flags, left=()):
    """Fix, see that a second run changes nothing, and give the files."""
    assert check(root, "--fix", *flags) == list(left)
    once = texts(root)
    assert check(root, "--fix", *flags) == list(left)
    assert texts(root) == once
    return {name: data.decode("latin-1") for name, data in once.items()}


def dedent(text):
    return textwrap.dedent(text).lstrip("\n")


def test_safe_fixes(tmp_path):
    files = {
        "lib/__init__.py": STACK,
        "lib/_a.py": "import ogpy as og\n@og.confined(og.Module)\nclass A: ...\nclass B(A): ...\n",
        "lib/_b.py": "from ogpy import confined\n@confined\nclass C: ...\n",
        "lib/_c.py": '''
            """Doc."""
            from dataclasses import dataclass
            from lib._b import C

            # About D.
            @dataclass
            class D(C): ...
            x = 1  # noqa  # ogpy: ignore[leak-self]
            y = 1  # ogpy: ignore[leak-self] for now
            z = 1  # ogpy: ignore[leak-self, state-shared]
        ''',
    }
    after = fixed(write(tmp_path, files))
    assert after["lib/__init__.py"] == dedent(STACK).replace("T, World]", "T, Owner]").replace(
        "[T]", "[T, Owner]"
    )
    assert after["lib/_a.py"].endswith("@og.confined(og.Module)\nclass B(A): ...\n")
    assert after["lib/_c.py"] == dedent('''
        """Doc."""
        from dataclasses import dataclass
        from lib._b import C
        from ogpy import confined

        # About D.
        @confined
        @dataclass
        class D(C): ...
        x = 1  # noqa
        y = 1  # for now
        z = 1  # ogpy: ignore[state-shared]
    ''')


def test_exporting_needs_the_flag_and_keeps_the_old_name(tmp_path):
    files = {
        "lib/__init__.py": """
            from ._impl import connect

            __all__ = [
                "connect",  # the way in
            ]
        """,
        "lib/_impl.py": """
            class Cursor:
                x = 1
            class _Pool:
                def cursor(self) -> Cursor: ...
            def connect() -> "_Pool":
                return _Pool()
        """,
    }
    before = texts(write(tmp_path, files))
    assert "--unsafe-fixes can try 1 more" in ogpy("check", "--fix", cwd=tmp_path).stderr
    assert texts(tmp_path) == before
    after = fixed(tmp_path, "--unsafe-fixes")
    assert after["lib/__init__.py"] == dedent("""
        from ._impl import connect
        from ._impl import Pool
        from ._impl import Cursor

        __all__ = [
            "connect",  # the way in
            "Pool",
            "Cursor",
        ]
    """)
    use = "import lib; assert type(lib.connect()) is lib.Pool is lib._impl._Pool"
    subprocess.run([sys.executable, "-c", use], cwd=tmp_path, check=True)


def test_an_export_that_would_make_a_cycle_is_withheld(tmp_path):
    files = {
        "lib/__init__.py": "",
        "lib/api.py": """
            from typing import TYPE_CHECKING
            if TYPE_CHECKING:
                from lib._impl import Pool
            class Base: ...
            def get() -> "Pool": ...
        """,
        "lib/_impl.py": "from lib.api import Base\nclass Pool(Base):\n    x = 1\n",
        "lib/other.py": "class Taken: ...\nclass _Taken:\n    x = 1\ndef get() -> _Taken: ...\n",
    }
    before = texts(write(tmp_path, files))
    said = ogpy("check", "--fix", "--unsafe-fixes", cwd=tmp_path).stderr
    assert "import cycle" in said
    assert "`Taken` is taken" in said
    assert texts(tmp_path) == before


def test_copies_keep_the_file_as_it_was_saved(tmp_path):
    def text(way_in, maybe, queue, way_out):
        lines = f"""
            # coding: latin-1
            from collections import deque
            class Caf\xe9:
            \tdef __init__(self, rows: list[str], more: set[int] | None) -> None:
            \t\tself._rows = {way_in}  # \xe9
            \t\tself._more = more and set(more)
            \t\tself._lazy: dict[str, int] | None = None
            \t\tself._queue: deque[int] = deque()
            \x0c
            \tdef lazy(self) -> dict[str, int] | None:
            \t\treturn {maybe}
            \tdef queue(self) -> deque[int]:
            \t\treturn {queue}
            \tdef rows(self) -> tuple[str, list[str]]:
            \t\tself._rows.clear()
            \t\treturn "\xe9\xe9", {way_out}"""
        return "\r\n".join(line[12:] for line in lines.split("\n")[1:])

    before = text("rows", "self._lazy", "self._queue", "self._rows")
    write(tmp_path, {"my lib/lib.py": before.encode("latin-1")})
    os.chmod(tmp_path / "my lib/lib.py", 0o750)
    after = fixed(tmp_path, "--strict", "--unsafe-fixes")["my lib/lib.py"]
    optional = "None if self._lazy is None else dict(self._lazy)"
    assert after == text("list(rows)", optional, "self._queue.copy()", "list(self._rows)")
    assert os.stat(tmp_path / "my lib/lib.py").st_mode & 0o777 == 0o750


def test_diff_writes_nothing_and_lint_fixes_too(tmp_path):
    before = texts(write(tmp_path, {"lib.py": b"\xef\xbb\xbf" + dedent(STACK).encode()}))
    done = ogpy("check", "--diff", cwd=tmp_path)
    assert done.returncode == 1
    assert "+class Fixed(Stack[T, Owner], Generic[T, Owner]): ...\n" in done.stdout
    assert texts(tmp_path) == before
    assert ogpy("lint", "--fix", "lib.py", cwd=tmp_path).returncode == 0
    assert texts(tmp_path)["lib.py"].startswith(b"\xef\xbb\xbffrom typing")


def test_a_diff_applies_to_files_as_they_were_saved(tmp_path):
    text = dedent(STACK)
    files = {
        "bom.py": f"x = 1  # ogpy: ignore[leak-self]\n{text}".encode("utf-8-sig"),
        "é.py": f"# coding: latin-1\n{text}# é".encode("latin-1"),
        "my lib/crlf.py": text.replace("\n", "\r\n").encode(),
    }
    for name in ("patched", "fixed"):
        write(tmp_path / name, files)
    command = [sys.executable, "-m", "ogpy", "check", "--diff"]
    diff = subprocess.run(command, cwd=tmp_path / "fixed", capture_output=True).stdout
    assert b"--- a/my lib/crlf.py\t\n" in diff
    subprocess.run(["git", "apply"], cwd=tmp_path / "patched", input=diff, check=True)
    assert check(tmp_path / "fixed", "--fix") == []
    assert texts(tmp_path / "patched") == texts(tmp_path / "fixed")

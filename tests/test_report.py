"""`ogpy report`."""

import json
import re
import shutil

import pytest

from tests.support import ogpy, report, write

HOSTILE = "</script><img src=x onerror='document.title=1'>"
LIBRARY = {
    "lib/__init__.py": f"class _Out: x = 1\nclass _In: ...\ndef get() -> _Out: ...  # {HOSTILE}\n",
    "lib/many.py": "".join(f"class Café{n}: ...\n" for n in range(2000)),
}
CHROMIUM = shutil.which("chromium") or shutil.which("google-chrome")


def test_mermaid(tmp_path):
    done = ogpy("report", "--mermaid", cwd=write(tmp_path, {"lib.py": LIBRARY["lib/__init__.py"]}))
    assert done.stdout.splitlines()[:7] == [
        "flowchart LR",
        '  subgraph p0["lib"]',
        '    c0["#95;In"]:::confined',
        '    c1["#95;Out"]:::escapes',
        "  end",
        '  outside(["outside"])',
        '  c1 -->|"interface"| outside',
    ]
    assert ogpy("report", "--html", "lib.py", cwd=tmp_path).returncode == 2


def test_the_page_agrees_with_check(tmp_path):
    text = """
        class Base: ...
        class _Wide(Base): ...
        class _Inside: ...
        class _Old: x = 1
        class _Excused: x = 1
        def wide() -> Base:
            return _Wide()
        def old() -> _Old: ...
        def excused() -> _Excused: ...  # ogpy: ignore[internal-type]
    """
    write(tmp_path, {"lib.py": text, "examples/show.py": "class _Theirs: ...\n"})
    report(tmp_path, "--write-baseline")
    write(tmp_path, {"more.py": "class _New: x = 1\ndef new() -> _New: ...\n"})
    done = ogpy("report", "--html", "out.html", cwd=tmp_path)
    data = re.search('id="data">(.*?)</script>', (tmp_path / "out.html").read_text("utf-8"))[1]
    assert {row["name"]: row["kind"] for row in json.loads(data)["classes"]} == {
        "lib.Base": "public",
        "lib._Wide": "leaves",
        "lib._Inside": "confined",
        "lib._Old": "accepted",
        "lib._Excused": "leaves",
        "more._New": "reported",
    }
    assert [row["subject"] for row in report(tmp_path)["findings"]] == ["more._New"]
    assert "1 reported by `ogpy check`, 1 held back, 2 leaving" in done.stderr


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium on PATH")
def test_the_page_by_keyboard(tmp_path):
    from playwright.sync_api import sync_playwright

    assert ogpy("report", "--html", "out.html", cwd=write(tmp_path, LIBRARY)).returncode == 0
    address, requests, errors = (tmp_path / "out.html").as_uri(), [], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM).new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(address)
        assert page.locator("button:visible").all_inner_texts() == ["_Out"]
        page.get_by_label("confined (1)").check()
        page.keyboard.press("/")
        page.keyboard.press("Enter")
        assert page.locator("aside pre").last.inner_text().endswith(HOSTILE)
        page.keyboard.press("ArrowRight")
        assert "Confined to lib." in page.inner_text("aside")
        page.keyboard.press("Escape")
        page.keyboard.type("É199")
        assert page.inner_text("#count") == "11 of 2002 shown"
        assert page.locator("button:visible").count() == 11
        assert (page.title(), page.locator("img").count()) == ("Confinement", 0)
    assert (requests, errors) == ([address], [])

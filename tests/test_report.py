"""`ogpy report`."""

import shutil

import pytest

from tests.support import ogpy, write

HOSTILE = "</script><img src=x onerror='document.title=1'>"
LIBRARY = {
    "lib/__init__.py": f"class _Out: ...\nclass _In: ...\ndef get() -> _Out: ...  # {HOSTILE}\n",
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
        assert page.locator("button:visible").all_inner_texts() == ["_In", "_Out"]
        page.keyboard.press("/")
        page.keyboard.press("Enter")
        assert "Confined to lib." in page.inner_text("aside")
        page.keyboard.press("ArrowRight")
        assert page.locator("aside pre").last.inner_text().endswith(HOSTILE)
        page.keyboard.press("Escape")
        page.keyboard.type("É199")
        assert page.inner_text("#count") == "11 of 2002 shown"
        assert page.locator("button:visible").count() == 11
        assert (page.title(), page.locator("img").count()) == ("Confinement", 0)
    assert (requests, errors) == ([address], [])

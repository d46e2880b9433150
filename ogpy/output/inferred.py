"""The results of inference, as text, JSON and a Mermaid graph."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterator, Sequence

from ogpy.model.findings import Report
from ogpy.model.inference import Inference, Verdict
from ogpy.output import shown_path
from ogpy.output.page_kinds import Drawn
from ogpy.output.plain import counted, printable, source_line, summary


def as_json(inference: Inference, classes: Sequence[Verdict]) -> str:
    def row(each: Verdict) -> dict[str, object]:
        why = [{"path": shown_path(n.path), "line": n.line, "message": n.message} for n in each.why]
        return {"name": each.name, "status": each.status, "scope": each.scope, "why": why}

    whole = {
        "version": 1,
        "classes": [row(each) for each in classes],
        "anonymous_methods": inference.anonymous,
        "could_be_this": inference.ownable,
        "could_be_private": inference.hideable,
        "could_be_readonly": [each.name for each in inference.unchanged],
        "summary": {
            "files": inference.files,
            "methods": inference.methods,
            "ways_out": dict(ways_out(inference.classes).most_common()),
            "unresolved_imports": inference.unresolved_imports,
        },
    }
    return json.dumps(whole, indent=2) + "\n"


def ways_out(classes: Sequence[Verdict]) -> Counter[str]:
    return Counter(each.way for each in classes if each.way)


def headline(inference: Inference) -> str:
    confined, escaping, public = (
        len(inference.having(s)) for s in ("confined", "escapes", "public")
    )
    files = counted(inference.files, "file")
    return f"Classes in {files}: {confined} confined, {escaping} escaping, {public} public."


def warnings(inference: Inference) -> list[str]:
    return summary(Report((), inference.files, inference.unresolved_imports))[1:]


def as_text(inference: Inference) -> str:
    def escaping(each: Verdict) -> Iterator[str]:
        yield each.name
        yield from (f"    {shown_path(n.path)}:{n.line}: {n.message}" for n in each.why)

    share = f"{len(inference.anonymous)} of {inference.methods}"
    sections = {
        "Confined": [f"{each.name}, to {each.scope}" for each in inference.having("confined")],
        "Escaping": [line for each in inference.having("escapes") for line in escaping(each)],
        "Public": [each.name for each in inference.having("public")],
        "Public, but could be private": inference.hideable,
        "Private containers that could be owned by `This`": inference.ownable,
        "Parameters that could be `Readonly`": [each.name for each in inference.unchanged],
        f"Anonymous methods ({share})": inference.anonymous,
    }
    lines = []
    # What matters most comes last, where a terminal leaves it in sight.
    for title, rows in reversed(sections.items()):
        lines += [f"{title}:", *(f"  {row}" for row in rows), ""] if rows else []
    return "".join(
        f"{printable(each)}\n" for each in [*lines, headline(inference), *warnings(inference)]
    )


def as_chain(verdict: Verdict) -> str:
    if verdict.status == "escapes":
        lines = [f"`{verdict.name}` escapes:"]
    else:
        said = f"confined to `{verdict.scope}`" if verdict.scope else "public: users can name it"
        lines = [f"`{verdict.name}` is {said}.", f"  --> {shown_path(verdict.path)}:{verdict.line}"]
    for each in verdict.why:
        lines.append(f"  --> {shown_path(each.path)}:{each.line}: {each.message}")
        lines.append(f"{each.line:>6} | {source_line(each.path, each.line).strip()}")
    return "".join(f"{printable(each)}\n" for each in lines)


def as_mermaid(classes: Sequence[Drawn]) -> str:
    def label(text: str) -> str:
        return '"' + "".join(c if c.isalnum() or c in " ." else f"#{ord(c)};" for c in text) + '"'

    packages: dict[str, list[tuple[int, Drawn]]] = {}
    for n, drawn in enumerate(classes):
        packages.setdefault(drawn.verdict.package, []).append((n, drawn))
    lines, edges = ["flowchart LR"], []
    for number, (package, members) in enumerate(sorted(packages.items())):
        lines.append(f"  subgraph p{number}[{label(package)}]")
        for n, (each, kind, _) in members:
            style = {"reported": "escapes", "accepted": "leaves"}.get(kind, kind)
            lines.append(f"    c{n}[{label(each.name.removeprefix(package + '.'))}]:::{style}")
            edges += [f"  c{n} -->|{label(each.way)}| outside"] if each.way else []
        lines.append("  end")
    lines += ['  outside(["outside"])'] * bool(edges) + edges
    lines.append("  classDef confined fill:#d9f2e3,stroke:#1a7f4b,color:#000")
    lines.append("  classDef escapes fill:#fde3dc,stroke:#c2401c,color:#000")
    lines.append("  classDef leaves fill:#dfeafb,stroke:#2f62ad,color:#000")
    lines.append("  classDef public fill:#eef1f5,stroke:#66707d,color:#000")
    return "".join(f"{each}\n" for each in lines)

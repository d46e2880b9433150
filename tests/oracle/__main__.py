"""Run generated programs, and compare what gets out with what `ogpy check` reports."""

import argparse
import sys
from collections import Counter
from pathlib import Path

from .causes import causes, wrong_ones
from .judge import Outcome, sample, type_errors, verdicts
from .programs import write

#: The share of harmless programs that may be reported.
FALSE_ALARMS = 0.05


def summary(found):
    counts = Counter(verdict.outcome for verdict in found)
    leaking = counts[Outcome.CAUGHT] + counts[Outcome.LIMIT] + counts[Outcome.MISS]
    harmless = len(found) - leaking

    def share(count, total, words):
        return f"{count:6} {count / (total or 1):6.1%}  {words}"

    yield f"{leaking:6} leak"
    yield share(counts[Outcome.CAUGHT], leaking, "reported")
    yield share(counts[Outcome.LIMIT], leaking, "missed, through a stated limit")
    yield share(counts[Outcome.MISS], leaking, "missed")
    yield f"{harmless:6} are harmless"
    yield share(counts[Outcome.FALSE_ALARM], harmless, "reported")
    for kind, words in ("decoy", "send a decoy"), ("cut", "carry the object, and stop short"):
        own = Counter(v.outcome for v in found if v.recipe.twin and v.recipe.twin.family == kind)
        total = own[Outcome.FALSE_ALARM] + own[Outcome.ACCEPTED]
        yield share(own[Outcome.FALSE_ALARM], total, f"of the {total} that {words}")


def shown(cause):
    modules = write(cause.smallest.recipe, "lib")
    texts = [f"```python {name}.py\n{text}```\n" for name, text in modules.items()]
    title = f"## {cause.smallest.outcome.value} ({cause.count}): {cause}\n"
    return "\n".join([title, *texts, *cause.smallest.findings, ""])


def main(arguments=None):
    parser = argparse.ArgumentParser(prog="python -m tests.oracle", description=__doc__)
    parser.add_argument("--programs", type=int, default=300, metavar="N")
    parser.add_argument("--seed", type=int, default=0, metavar="S")
    parser.add_argument(
        "--causes",
        choices=("all", "misses", "none"),
        default="all",
        help="which wrong verdicts to shrink and group (default: all)",
    )
    parser.add_argument("--keep", metavar="FILE", help="write each cause's smallest program here")
    parser.add_argument("--mypy", action="store_true", help="also have mypy check the programs")
    options = parser.parse_args(arguments)
    if options.programs < 1:
        parser.error("--programs must be at least 1")
    programs, dropped = sample(options.programs, options.seed)
    found = list(verdicts(programs))
    print(f"{len(found):6} programs ({dropped} more pairs crashed, or lost the object)")
    print(*summary(found), sep="\n", flush=True)
    errors = list(type_errors(programs)) if options.mypy else []
    for recipe, error in errors:
        print(f"invalid: {', '.join(map(str, (*recipe.steps, recipe.exit)))}: {error}")
    counts = Counter(verdict.outcome for verdict in found)
    wanted = {"all": list(Outcome), "misses": [Outcome.MISS], "none": []}[options.causes]
    groups = causes([verdict for verdict in wrong_ones(found) if verdict.outcome in wanted])
    groups.sort(key=lambda cause: cause.smallest.outcome is not Outcome.MISS)
    for cause in groups:
        print(f"{cause.count:6} {cause.smallest.outcome.value}: {cause}")
    if options.keep:
        Path(options.keep).write_text("\n".join(map(shown, groups)), encoding="utf-8")
    alarms = counts[Outcome.FALSE_ALARM]
    is_noisy = alarms > FALSE_ALARMS * (alarms + counts[Outcome.ACCEPTED])
    return int(bool(errors or counts[Outcome.MISS] or is_noisy))


if __name__ == "__main__":
    sys.exit(main())

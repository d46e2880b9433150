"""Why a definition is nameable or internal, and reachable or not, in words."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.model.findings import Reach
from ogpy.model.places import is_private
from ogpy.surface.exports import How, Offer
from ogpy.surface.names import Name
from ogpy.surface.questions import Surface
from ogpy.surface.reach import INHERITED, Link

_LISTED = 5


def account(surface: Surface, name: Name) -> list[str]:
    is_nameable = surface.is_nameable(name)
    way = surface.reachability.way(name)
    reached = {
        Reach.DEFAULT: "reachable",
        Reach.STRICT: "reachable only under --strict",
        Reach.NONE: "not reachable",
    }[way.reach]
    lines = [f"`{name}` is {'nameable' if is_nameable else 'internal'}, and {reached}.", ""]
    lines.append("Nameable:" if is_nameable else "Internal:")
    reasons = list(dict.fromkeys(_naming(surface, name)))
    more = [f"and {len(reasons) - _LISTED} more"] if len(reasons) > _LISTED else []
    lines += (f"  - {each}" for each in [*reasons[:_LISTED], *more])
    lines.append(f"{reached.capitalize()}:")
    lines += (f"  - {each}" for each in dict.fromkeys(_reaching(surface, name)))
    return [*lines, "", *_settings(surface, name)]


def _naming(surface: Surface, name: Name) -> Iterator[str]:
    exports = surface.exports
    offers = list(exports.offers(name))
    if any(each.names for each in offers):
        yield from (f"as `{each.name}`: {_said(each)}" for each in offers if each.names)
        return
    if exports.is_hidden(name):
        yield "the setting `internal` matches it"
        return
    if "." in name.path and not exports.is_nameable(name.holder):
        yield f"it stands in `{name.holder}`, which is internal"
    elif any(map(is_private, name.path.split("."))):
        yield "its name starts with an underscore"
    elif exports.is_nameable(Name(name.module)):
        yield f"importing `{name.module}` does not leave it bound"
    else:
        yield _closed(surface, name.module)
    yield from (_said(each) for each in offers if each.how is How.SETTING)
    for route in surface.names.routes(name):
        is_import = route != name and route.path == route.word and not is_private(route.word)
        if is_import and exports.is_nameable(Name(route.module)):
            yield f"`{route.module}` imports it, but {_withheld(surface, route)}"
    yield "no public module exports it"


def _closed(surface: Surface, module: str) -> str:
    if any(part.startswith("_") for part in module.split(".")):
        return f"its module `{module}` is private, by an underscore"
    if surface.exports.is_sheltered(module):
        return f"the name of `{module}` says that it is private, and no `__all__` there lists it"
    return f"the setting `internal` matches its module `{module}`, or `import-names` hides that"


def _withheld(surface: Surface, route: Name) -> str:
    outline = surface.names.outline(route.module)
    if all(each.how == "typing" for each in outline.bindings.get(route.path, ())):
        return "only under `TYPE_CHECKING`"
    if outline.listing:
        return "leaves it out of `__all__`"
    return f"not as `{route.path} as {route.path}`" if outline.is_stub else "for its own use"


def _reaching(surface: Surface, name: Name) -> Iterator[str]:
    reach, offer, links = surface.reachability.way(name)
    if offer is None:
        for each in surface.exports.offers(name):
            left_out = f"`{each.name.holder}` leaves it out of `__all__`"
            yield left_out if not each.exports and "." not in each.name.path else _said(each)
        yield "no signature that users get to shows it, though they may get one under another type"
        return
    yield f"users start at `{offer.name}`: {_said(offer)}"
    for link, after in zip(links, [*(each.source for each in links[1:]), name], strict=False):
        yield _linked(link, after)
    if reach is Reach.STRICT:
        module = offer.name.module
        if surface.reachability.is_helper(offer):
            yield "but it looks like one of the library's own helpers, and no package passes it on"
        elif surface.reachability.is_program(module):
            yield f"but the name of `{module}` says that it is a program, and it has no `__all__`"
        elif surface.reachability.is_plumbing(module):
            yield (
                f"but `{module}` looks like plumbing: it has no `__all__`, the library imports it,"
                f" and `{surface.reachability.gatherer(module)}` gathers the names for users"
            )
        else:
            yield f"but `{module}` is not offered to users"


def _linked(link: Link, after: Name) -> str:
    if link.how == INHERITED:
        return f"`{link.source.path}` inherits from `{after.path}`"
    if link.through == after:
        return f"`{link.source.path}` holds `{after.word}`"
    return f"`{link.through.path}` shows `{after.path}`"


def _said(offer: Offer) -> str:
    return offer.how.value.format(offer.name.holder)


def _settings(surface: Surface, name: Name) -> list[str]:
    """What to write if one disagrees."""
    _, offer, _ = way = surface.reachability.way(name)
    lines = []
    if not surface.is_nameable(name) or way.reach is not Reach.DEFAULT:
        lines.append(f'If it is meant for users, add "{name}" to `public` in [tool.ogpy].')
    if surface.is_nameable(name):
        lines.append(f'If it is not meant for users, add "{name}" to `internal` in [tool.ogpy].')
    elif offer and way.links:
        start = way.links[0].source
        lines.append(f'If `{start.path}` is not meant for them, add "{start}" to `internal`.')
    return lines

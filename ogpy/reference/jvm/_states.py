"""The machines' states (figures 1, 4 and 11), and what is asked of them."""

from collections.abc import Callable, Iterator, Mapping
from itertools import groupby, permutations, product
from typing import NamedTuple

from ._events import Context, Label, Passed, Type, is_visible


class Object(NamedTuple):
    """An object is named by its class and a number, so `SafeHeap` holds by construction."""

    cls: Type
    number: int

    def __str__(self) -> str:
        return f"{self.cls}#{self.number}"


class Held(NamedTuple):
    """A labelled reference in a frame."""

    object: Object
    label: Label


class Link(NamedTuple):
    """A field that holds `target`. A static has no holder.

    An array's slot counts as a field that the array's own type declares, of its element type.
    """

    target: Object
    type: Type
    declarer: Type
    field: str
    holder: Object | None


Frame = frozenset[Held]
Links = frozenset[Link]


class Caller(NamedTuple):
    """A waiting frame. The paper fixes one result at the call; this has all that were allowed."""

    frame: Frame
    context: Context
    results: frozenset[Passed]


class State(NamedTuple):
    pool: frozenset[Object]
    links: Links
    frame: Frame
    context: Context
    #: The outermost caller comes first.
    stack: tuple[Caller, ...]

    def frames(self) -> list[tuple[Frame, Context]]:
        return [(each.frame, each.context) for each in self.stack] + [(self.frame, self.context)]


def safe_state(state: State) -> bool:
    """Figures 3 and 15: every label is true of its object."""
    typed = [(link.target, link.type) for link in state.links]
    typed += [(link.holder, link.declarer) for link in state.links if link.holder]
    typed += [(held.object, held.label.type) for frame, _ in state.frames() for held in frame]
    return all(each in state.pool and type_ in each.cls.supertypes for each, type_ in typed)


def breach(state: State, is_lent: Callable[[Context, str], bool]) -> str | None:
    """How property 7 fails, or property 8 or 16, which differ only in what counts as lent."""
    ways = [
        (str(link.holder or f"a static of {link.declarer}"), link.target)
        for link in state.links
        if not is_visible(link.target.cls, link.holder.cls if link.holder else link.declarer)
    ] + [
        (f"a frame of {state.context.cls}", each)
        for each, label in state.frame
        if not is_visible(each.cls, state.context.cls)
        and not is_lent(state.context, label.annotation)
    ]
    if not ways:
        return None
    holder, each = min(ways)
    return f"{holder} holds {each}, which is confined to `{each.cls.package}`"


def renamings(state: State) -> Iterator[State]:
    """The state under every naming of its objects, its own first."""
    yield state
    if all(each.number == 1 for each in state.pool):
        return
    objects = sorted(state.pool)
    alike = [permutations(group) for _, group in groupby(objects, lambda each: each.cls)]
    for groups in product(*alike):
        if (names := [each for group in groups for each in group]) != objects:
            yield _renamed(state, dict(zip(objects, names, strict=True)))


def _renamed(state: State, names: Mapping[Object, Object]) -> State:
    def frame(old: Frame) -> Frame:
        return frozenset([Held(names[each], label) for each, label in old])

    links = [
        Link(names[target], type_, declarer, field, holder and names[holder])
        for target, type_, declarer, field, holder in state.links
    ]
    stack = tuple([Caller(frame(old), context, results) for old, context, results in state.stack])
    return State(state.pool, frozenset(links), frame(state.frame), state.context, stack)

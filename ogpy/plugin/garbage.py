"""Keeps Python's collector from searching objects that nearly all last to the end of a run."""

from __future__ import annotations

import gc

#: After a search that finds less than this share of garbage, so many are left out.
_WORTH, _PAUSE = 0.4, 7


class Sweeper:
    """Around the check of each module. What is new by its end is searched at most once."""

    def __init__(self) -> None:
        self._pause = _PAUSE
        self._was_enabled = False

    def __enter__(self) -> None:
        self._was_enabled = gc.isenabled()
        gc.disable()

    def __exit__(self, *_: object) -> None:
        if not self._was_enabled:
            return
        if self._pause:
            self._pause -= 1
        elif len(gc.get_objects(0)) * _WORTH > gc.collect(0):
            self._pause = _PAUSE
        gc.freeze()  # With the next line, this moves every object to the oldest generation.
        gc.unfreeze()
        gc.enable()

"""Hypothesis settings for these tests. `HYPOTHESIS_PROFILE=long` tries 25 times as much."""

import os

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

SCALES = {"quick": 1, "long": 25}
PROFILE = os.environ.get("HYPOTHESIS_PROFILE", "quick")
if PROFILE not in SCALES:
    raise ValueError(f"HYPOTHESIS_PROFILE must be one of {', '.join(SCALES)}, not {PROFILE!r}")

seeds = st.integers(0, 2**32)


def examples(quick):
    # Applied to each test, since loading a profile would change other directories' tests too.
    return settings(
        max_examples=quick * SCALES[PROFILE],
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=[HealthCheck.too_slow],
    )

class _Rate:
    percent = 0


def rate() -> _Rate:
    return _Rate()


def reduced() -> _Rate:  # type: ignore[internal-type]
    return _Rate()

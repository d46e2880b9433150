class _Line:
    cents = 0


def last() -> _Line:
    return _Line()


def first() -> _Line:  # ogpy: ignore[internal-type]
    return _Line()


def any_line() -> object:
    return _Line()


def some_line() -> object:
    return _Line()  # ogpy: ignore[internal-value]

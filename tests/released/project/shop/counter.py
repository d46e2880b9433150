from shop import ledger


class _Receipt:
    total = 0


class _Break:
    def __enter__(self) -> None: ...

    def __exit__(self, *details: object) -> None: ...


class Counter:
    def sell(self) -> _Receipt:
        ledger.last()
        return _Receipt()

    def refund(self) -> _Receipt:  # ogpy: ignore[internal-type]
        return _Receipt()

    def reprint(self, receipt: _Receipt | None = None) -> None: ...

    def lunch(self) -> _Break:
        return _Break()

    def tea(self) -> _Break:  # ogpy: ignore[internal-type]
        return _Break()

    def nap(self) -> _Break:  # type: ignore[internal-type]
        return _Break()

from ogpy import confined

seen: list[object] = []


@confined
class _Drawer: ...


class _Coin:
    cents = 1


def drawer() -> object:
    seen.append(_Drawer())
    return _Drawer()


def coin(is_heads):
    if is_heads:
        return _Coin()
    return _Coin()

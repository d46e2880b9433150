class Shelf:
    size = 0


def prepare() -> Shelf:
    return Shelf()


def restock() -> Shelf:  # ogpy: ignore[internal-type]
    return Shelf()

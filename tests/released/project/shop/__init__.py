from shop.counter import Counter

__all__ = ["Counter"]

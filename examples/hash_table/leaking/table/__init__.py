"""A hash table whose buckets are its own business."""

from ogpy import confined


class Entry:
    def __init__(self, key: str, value: int) -> None:
        self.key = key
        self.value = value


@confined
class _Bucket(Entry):
    next: "_Bucket | None" = None


class Table:
    def __init__(self) -> None:
        self._buckets: list[_Bucket | None] = [None] * 8

    def put(self, key: str, value: int) -> None:
        index = hash(key) % len(self._buckets)
        bucket = _Bucket(key, value)
        bucket.next = self._buckets[index]
        self._buckets[index] = bucket

    def entry(self, key: str) -> Entry:
        bucket = self._buckets[hash(key) % len(self._buckets)]
        while bucket is not None:
            if bucket.key == key:
                return bucket
            bucket = bucket.next
        raise KeyError(key)

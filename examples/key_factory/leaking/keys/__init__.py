"""Fills in keys that its callers make. The numbers are toys."""

from typing import TypeVar

from ogpy import anonymous


class Key:
    modulus = 1
    exponent = 1

    @anonymous
    def set_values(self, modulus: int, exponent: int) -> None:
        self.modulus = modulus
        self.exponent = exponent

    @anonymous
    def crypt(self, message: int) -> int:
        return pow(message, self.exponent, self.modulus)


K = TypeVar("K", bound=Key)

#: Every key that the factory has filled in and may show.
issued: list[Key] = []


def generate_pair(public: Key, private: K) -> K:
    public.set_values(3233, 17)
    private.set_values(3233, 413)
    issued.append(public)
    issued.append(private)
    return private

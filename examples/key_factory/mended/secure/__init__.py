"""The private key is made here and must stay here, although another package fills it in."""

from keys import Key, generate_pair

from ogpy import confined


@confined
class _PrivateKey(Key):
    pass


class Mailbox:
    def __init__(self) -> None:
        self.public_key = Key()
        self._private_key = generate_pair(self.public_key, _PrivateKey())

    def read(self, ciphertext: int) -> int:
        return self._private_key.crypt(ciphertext)

"""Code is trusted according to who signed it, so only the loader may change the signers."""

from typing import Annotated

from ogpy import This


class LoadedClass:
    def __init__(self, signer: str) -> None:
        self._signers: Annotated[list[str], This] = [signer]

    def signers(self) -> list[str]:
        return list(self._signers)

    def is_trusted(self) -> bool:
        return "vendor" in self._signers

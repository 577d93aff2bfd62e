"""What a reply says that it left out or guessed. docs/warnings.md lists the codes."""

from typing import Self


class CodedWarning(str):
    """The text is for people. Programs, ours included, go by the code."""

    code: str

    def __new__(cls, code: str, text: str) -> Self:
        warning = super().__new__(cls, text)
        warning.code = code
        return warning

    def __reduce__(self) -> tuple[type[Self], tuple[str, str]]:
        return type(self), (self.code, str(self))


Warnings = tuple[CodedWarning, ...]

"""The exceptions. Each pickles with its fields, so that it can travel from a worker to a client."""


class Error(Exception):
    """The base of all that algiz raises."""

    __module__ = "algiz"

    def __str__(self) -> str:
        return str(self.args[0]) if self.args else ""


class ArgumentError(Error, TypeError, ValueError):
    """An argument does not fit its parameter."""

    __module__ = "algiz"


class CompileError(Error):
    """The program cannot be read or has a fault. The fields describe the first error, and the text shows all."""

    __module__ = "algiz"

    def __init__(self, report: str, message: str, file: str | None, line: int | None, column: int | None) -> None:
        super().__init__(report, message, file, line, column)
        self.message, self.file, self.line, self.column = message, file, line, column


class CheckError(Error):
    """A call failed a check: of kind `bounds`, `size`, `division`, `scatter`, `contract`, `assert` or `overflow`."""

    __module__ = "algiz"

    def __init__(self, report: str, message: str, kind: str, file: str, line: int, column: int) -> None:
        super().__init__(report, message, kind, file, line, column)
        self.message, self.kind, self.file, self.line, self.column = message, kind, file, line, column


class DeviceError(Error):
    """The device is missing, is out of memory, or cannot run the program."""

    __module__ = "algiz"

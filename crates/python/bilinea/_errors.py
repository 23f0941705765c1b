"""The package's exceptions."""


class Error(Exception):
    """The base of bilinea's exceptions. An infeasible model or a limit is an outcome, not an exception."""


class InputError(Error, ValueError):
    """A file, model, setting or point is malformed or unsupported."""


class SolverError(Error, RuntimeError):
    """The solver failed."""

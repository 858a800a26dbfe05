"""The version of the package, importable without anything heavy."""

__version__ = "1.0.0"

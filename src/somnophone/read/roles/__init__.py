"""Which channel plays which role."""

from somnophone.read.roles.labels import role_of_label

__all__ = ["role_of_label"]

"""EDF, EDF+ and BDF, conforming or not."""

from somnophone.read.edf.annotations import read_annotations
from somnophone.read.edf.header import looks_like_edf, read_header
from somnophone.read.edf.signals import read_edf, read_span

__all__ = ["looks_like_edf", "read_annotations", "read_edf", "read_header", "read_span"]

"""Figures from the microphone and the mattress."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class SnoringSummary:
    count: int
    share_of_night_percent: float | None
    # Share of the snores in which each of M1 to M4 dominates; None for a band out of reach.
    band_percent: tuple[float | None, ...]


@dataclass(frozen=True, kw_only=True)
class BeltComparison:
    """Breath cycles heard by the microphone against those of a belt or airflow."""

    lag_s: float
    cycles: int
    mae_s: float
    mape_percent: float
    sde_s: float


@dataclass(frozen=True, kw_only=True)
class MattressSpectrum:
    """The night's mean log spectrum and the cubic from which DCLS measures its distance."""

    frequencies_hz: tuple[float, ...]
    log_power: tuple[float, ...]
    cubic: tuple[float, ...]

"""Small simulated nights for the tests of whole jobs."""

from dataclasses import replace
from functools import cache

from somnophone.simulate import simulate_night
from somnophone.terms import Role
from somnophone.write.edf import write_simulated_recording

BREATHING = (Role.FLOW, Role.THORAX, Role.ABDOMEN, Role.SPO2)


@cache
def simulation(duration_s=1_800):
    return simulate_night(duration_s=duration_s, seed=2)


def night_with(roles=BREATHING, duration_s=1_800, **changes):
    night = simulation(duration_s).night
    return replace(night, channels={role: night.channels[role] for role in roles}, **changes)


def write_night(path, roles=BREATHING, duration_s=1_800, **changes):
    path.parent.mkdir(parents=True, exist_ok=True)
    write_simulated_recording(path, night_with(roles, duration_s, **changes))
    return path


def write_text(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def contents(folder):
    """Every file under a folder, hidden ones too, by its path there."""
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}

"""Agreement of the breathing rules with reference scorings: python benchmarks/accuracy.py DATA

DATA holds breathing/NAME.edf with breathing/reference/NAME.events.csv and NAME.stages.csv (or
NAME.epochs.csv: onset_s, stage, events per 30 s), and optionally cpap/NIGHT/ folders from ResMed
cards. psgscoring is run beside them where it is installed.
"""

import argparse
import csv
import logging
import warnings
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from statistics import mean

import somnophone
from somnophone.findings import Event, Findings
from somnophone.findings.matching import match_events
from somnophone.read.scoring import read_scoring
from somnophone.settings import Settings
from somnophone.terms import APNEAS, COUNTED_EVENTS, Label, Role

EPOCH_S = 30
# Shorter excerpts are listed, but a mean over nights leaves them out.
WHOLE_NIGHT_S = 3 * 3600
EPOCH_EVENT_CODES = {"OA", "X", "CA", "CAA", "H", "HA"}
LEFT_OUT = {
    "No belts": ("thorax", "abdomen"),
    "No airflow": ("flow", "thermistor"),
    "No SpO2": ("spo2",),
    "Neither airflow nor belts": ("flow", "thermistor", "thorax", "abdomen"),
}
PEER_PROFILE = "aasm_v3_breath_dual"
PEER_ROLES = {Role.FLOW: "flow_pressure", Role.THERMISTOR: "flow_thermistor"}


def scored_events(path: Path, findings: Findings) -> tuple[Event, ...]:
    return read_scoring(
        path, start=findings.start, duration_s=findings.duration_s, settings=Settings()
    ).events


def psgscoring_events(recording: Path, findings: Findings, *, staged: bool) -> list[Event]:
    """On the same channels. It needs a hypnogram, so without one the night is called N2."""
    import mne
    import psgscoring

    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    middles_s = range(EPOCH_S // 2, int(findings.duration_s) + EPOCH_S // 2, EPOCH_S)
    stages = [str(findings.stages.stage_at(t)) if staged else "N2" for t in middles_s]
    result = psgscoring.run_pneumo_analysis(
        mne.io.read_raw_edf(recording, preload=True, verbose="error"),
        ["W" if stage == "?" else stage for stage in stages],
        channel_map={PEER_ROLES.get(r, str(r)): label for r, label in findings.channels.items()},
        scoring_profile=PEER_PROFILE,
    )
    return [
        Event(onset_s=event["onset_s"], duration_s=event["duration_s"], label=Label.APNEA)
        for event in result["respiratory"]["events"]
    ]


def figure(value: float | None, form: str = ".2f") -> str:
    return "-" if value is None else format(value, form)


def print_table(title: str, header: list[str], rows: list[list[str]]) -> None:
    if rows:
        widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
        print(f"\n{title}\n")
        for row in (header, ["-" * width for width in widths], *rows):
            print("| " + " | ".join(map(str.ljust, row, widths)) + " |")


def scored_nights(folder: Path) -> None:
    f1: dict[tuple[str, str], dict[str, float | None]] = {}
    details, names, whole = [], [], []
    for recording in sorted(folder.glob("*.edf")):
        name = recording.stem
        events, stages = (folder / "reference" / f"{name}.{k}.csv" for k in ("events", "stages"))
        if not events.exists():
            continue
        references = [events, stages] if stages.exists() else [events]
        for given in ("given", "none") if stages.exists() else ("none",):
            scoring = [stages] if given == "given" else []
            for rules in ("classic", "aasm"):
                findings = somnophone.analyze(recording, Settings(rules=rules, scoring=scoring))
                agreement = somnophone.evaluate(findings, references)
                f1.setdefault((rules, given), {})[name] = agreement.events.f1
            found, index = agreement.events, agreement.index
            details.append(
                [
                    *(name, given, str(found.found), str(found.reference)),
                    *map(figure, (found.precision, found.recall, found.same_type)),
                    figure(found.onset_error_s, ".1f"),
                    f"{findings.summary.index.name} {figure(index and index.found, '.1f')}",
                    figure(index and index.reference, ".1f"),
                ]
            )
            if find_spec("psgscoring"):
                peer = psgscoring_events(recording, findings, staged=bool(scoring))
                matching = match_events(peer, scored_events(events, findings))
                f1.setdefault(("psgscoring", given), {})[name] = matching.f1
        names.append(name)
        whole += [name] if findings.duration_s >= WHOLE_NIGHT_S else []
    rows = []
    for key, by_night in f1.items():
        values = [by_night[name] for name in whole if by_night.get(name) is not None]
        average = figure(mean(values) if values else None, ".3f")
        rows.append([*key, *(figure(by_night.get(name)) for name in names), average])
    print_table("Event F1", ["Scorer", "Stages", *names, "Mean of whole nights"], rows)
    header = "Night,Stages,Found,Reference,Precision,Recall,Same type,Onset error (s),Index"
    print_table("The aasm rule", [*header.split(","), "Reference AHI"], details)


def fewer_sensor_rows(folder: Path) -> Iterator[list[str]]:
    """The aasm rule, given the stages, with some channels left out."""
    for stages in sorted(folder.glob("reference/*.stages.csv")):
        name = stages.name.removesuffix(".stages.csv")
        row = [name]
        for roles in LEFT_OUT.values():
            settings = Settings(scoring=[stages], channels=dict.fromkeys(roles, "none"))
            findings = somnophone.analyze(folder / f"{name}.edf", settings)
            events = scored_events(stages.with_name(f"{name}.events.csv"), findings)
            row.append(figure(match_events(findings.events, events).f1))
        yield row


def epoch_rows(folder: Path) -> Iterator[list[str]]:
    """An epoch counts as found if the middle of an event lies in it."""
    for labels in sorted(folder.glob("reference/*.epochs.csv")):
        name = labels.name.removesuffix(".epochs.csv")
        with labels.open(newline="", encoding="utf-8") as file:
            epochs = [
                (float(row["onset_s"]), bool(EPOCH_EVENT_CODES & set(row["events"].split())))
                for row in csv.DictReader(file)
            ]
        for rules in ("classic", "aasm"):
            findings = somnophone.analyze(folder / f"{name}.edf", Settings(rules=rules))
            middles_s = [sum(e.span) / 2 for e in findings.events if e.label in COUNTED_EVENTS]
            pairs = [
                (any(onset_s <= t < onset_s + EPOCH_S for t in middles_s), scored)
                for onset_s, scored in epochs
            ]
            ours, theirs = mean(a for a, _ in pairs), mean(b for _, b in pairs)
            same, both = mean(a == b for a, b in pairs), mean(a and b for a, b in pairs)
            chance = ours * theirs + (1 - ours) * (1 - theirs)
            shares = [(both, ours), (both, theirs), (same, 1), (same - chance, 1 - chance)]
            yield [name, rules, str(len(pairs)), *(figure(a / b if b else None) for a, b in shares)]


def cpap_rows(folder: Path) -> Iterator[list[str]]:
    for night in sorted(path for path in folder.glob("*") if path.is_dir()):
        findings = somnophone.analyze(night)
        device = [e for path in night.glob("*_EVE.edf") for e in scored_events(path, findings)]
        apneas = [event for event in device if event.label in APNEAS and event.duration_s > 10]
        found = len(match_events(findings.events, apneas).pairs)
        index = findings.summary.index
        hours, value = figure(index.denominator_hours, ".1f"), figure(index.value, ".1f")
        yield [night.name, hours, value, f"{found} of {len(apneas)}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", metavar="DATA", type=Path)
    data = parser.parse_args().data
    if not (data / "breathing").is_dir():
        parser.error(f"{data} has no folder named breathing")
    scored_nights(data / "breathing")
    rows = list(fewer_sensor_rows(data / "breathing"))
    print_table("Event F1 with fewer sensors", ["Night", *LEFT_OUT], rows)
    header = ["Night", "Rule", "Epochs", "Precision", "Recall", "Accuracy", "Kappa"]
    print_table("Epochs with an event", header, list(epoch_rows(data / "breathing")))
    header = ["Night", "Valid hours", "REI", "Device's apneas over 10 s found"]
    print_table("CPAP", header, list(cpap_rows(data / "cpap")))


if __name__ == "__main__":
    main()

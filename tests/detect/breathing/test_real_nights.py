from dataclasses import replace
from statistics import mean

import numpy as np
import pytest
from scipy.signal import resample_poly

import somnophone
from somnophone.detect.breathing import detect_breathing
from somnophone.findings.matching import match_events
from somnophone.night import Channel
from somnophone.read.recording import read_night
from somnophone.settings import Settings
from somnophone.spans import intersect
from somnophone.terms import Label, Role, Rules
from tests.detect.breathing.sleeper import counted, hypnogram


@pytest.mark.parametrize(("staged", "least"), [(True, 0.6), (False, 0.58)])
def test_mean_f1_and_the_evidence_of_each_hypopnea(data, staged, least):
    scores = []
    for name in ("AP01", "AP03", "AP05"):
        reference = data / "breathing" / "reference"
        settings = Settings(scoring=[reference / f"{name}.stages.csv"] if staged else [])
        findings = somnophone.analyze(data / "breathing" / f"{name}.edf", settings)
        for event in (e for e in findings.events if e.label is Label.HYPOPNEA):
            assert event.flow_fall_percent >= 30
            assert "unconfirmed" in event.reason or event.desaturation_points >= 3
        scores.append(somnophone.evaluate(findings, reference / f"{name}.events.csv").events.f1)
    assert mean(scores) >= least


@pytest.mark.parametrize("stages", [None, hypnogram(("W", 30), source="eeg")])
def test_the_eight_obstructive_apneas_survive_any_stager(data, stages):
    night = read_night([data / "breathing" / "apsg.edf"], Settings())
    labels = [e.label for e in counted(detect_breathing(night, rules=Rules.AASM, stages=stages))]
    assert labels.count(Label.OBSTRUCTIVE_APNEA) == 8
    assert len(labels) <= 10


@pytest.mark.parametrize("name", ["night-a", "night-b"])
def test_treated_nights_are_normal(data, name):
    assert somnophone.analyze(data / "cpap" / name).summary.index.value < 5


@pytest.mark.parametrize(("rate_hz", "gain"), [(8, -1), (10, 1e-3), (25, -1e3), (100, 1)])
def test_a_real_night_keeps_its_events_at_another_rate_and_gain(data, rate_hz, gain):
    night = read_night([data / "breathing" / "AP05.edf"], Settings())
    changed = {
        role: Channel.of(gain * resample_poly(night.channels[role].samples, rate_hz, 32), rate_hz)
        for role in (Role.THERMISTOR, Role.THORAX)
    }
    first, second = (
        detect_breathing(each, rules=Rules.AASM, stages=None).events
        for each in (night, replace(night, channels={**night.channels, **changed}))
    )
    assert match_events(first, second).f1 >= 0.98


@pytest.mark.parametrize("hiss", [0, 0.01])
def test_dropouts_among_real_desaturations_are_no_apneas(data, hiss):
    night = read_night([data / "breathing" / "AP05.edf"], Settings())
    off = [(start_s, start_s + 30) for start_s in range(4_000, 15_000, 700)]
    changed = {}
    for role in (Role.THERMISTOR, Role.THORAX):
        samples = night.channels[role].samples.copy()
        for start_s, end_s in off:
            noise = np.random.default_rng(start_s).normal(size=30 * 32)
            samples[32 * start_s : 32 * end_s] = hiss * night.channels[role].samples.std() * noise
        changed[role] = Channel.of(samples, 32)
    broken = replace(night, channels={**night.channels, **changed})
    found = detect_breathing(broken, rules=Rules.AASM, stages=None)
    assert not intersect(found.breathing_measured, [(a + 5, b - 5) for a, b in off])

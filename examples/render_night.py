"""Render a night from Python, then its longest event at true time.

python render_night.py OUT_DIR [INPUT...]

Without an input it simulates half an hour.
"""

import sys

import somnophone

out_dir, *inputs = sys.argv[1:]
night = inputs or somnophone.write_simulated_night(out_dir, duration_s=1800)

whole = somnophone.render(night, out_dir, somnophone.Settings(rules="aasm-4"))
index = whole.findings.summary.index
print(f"{whole.audio}: {index.name} {index.value}, rule {index.rule}")

events = [event for event in whole.findings.events if "pnea" in event.label]
if events:
    longest = max(events, key=lambda event: event.duration_s)
    around = somnophone.Settings(
        speed=1, from_s=max(0, longest.onset_s - 20), to_s=longest.end_s + 20
    )
    excerpt = somnophone.render(whole.findings, out_dir, around, name="longest")
    print(f"{excerpt.audio}: {longest.reason}")

// Times, durations and stages as text.
const DAY = 86400;
const startSecond = night.start?.second ?? 0;
const manyDays = night.start !== null && night.duration > DAY;
const twoDigits = (number) => String(Math.floor(number)).padStart(2, "0");

function dayText(time) {
  const days = Math.floor((startSecond + time) / DAY);
  if (!night.start.day) return `Day ${days + 1}`;
  const day = new Date(Date.parse(night.start.day) + days * DAY * 1000);
  return day.toLocaleDateString("en", { month: "short", day: "numeric", timeZone: "UTC" });
}

/** The time of day or, where the recording has no clock, the time since its start. */
function clockText(time, { seconds = true, day = manyDays } = {}) {
  const total = Math.floor(startSecond + time + 1e-3);
  const hours = night.start ? twoDigits((total % DAY) / 3600) : Math.floor(total / 3600);
  const text = `${hours}:${twoDigits((total / 60) % 60)}${seconds ? `:${twoDigits(total % 60)}` : ""}`;
  return day ? `${dayText(time)} ${text}` : text;
}

// Halves are rounded as in the sentences that come with the events.
const wholeNumber = new Intl.NumberFormat("en", {
  maximumFractionDigits: 0,
  roundingMode: "halfEven",
});

function durationText(seconds) {
  if (seconds < 180) return `${wholeNumber.format(seconds)} s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 120
    ? `${minutes} min`
    : `${Math.floor(minutes / 60)} h ${twoDigits(minutes % 60)} min`;
}

function stageText(time) {
  const name = words.stages[valueAt(stages, time)];
  if (!name) return "";
  if (time < stages.assumedUntil) return `${name} (assumed)`;
  return stages.trusted ? name : `${name} (rough)`;
}

const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

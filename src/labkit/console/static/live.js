// Live traces and spectra of the chosen channels, and a meter for every channel.
import { ask, known, looking, onChange, repeat } from "./api.js";
import { Chart, extent, unpacked } from "./chart.js";
import { $, digits, el, fill, labelled, setText } from "./dom.js";

const MOST_CHANNELS = 8;
const NEAR_THE_LIMIT = 0.9;
export const CALIBRATION = {
  ok: ["good", "✓"], "no sensor": ["", "direct"], derived: ["", "derived"],
  "expires soon": ["warn", "cal due"], "no uncertainty": ["warn", "no ±"],
  expired: ["bad", "expired"], missing: ["bad", "no cal"], unusable: ["bad", "bad cal"],
};
const strips = new Map(), meters = new Map();
let chosen;

const storageKey = () => `labkit channels of ${known.session.name}`;

function choose(names) {
  chosen = names.filter((name) => meters.has(name)).slice(-MOST_CHANNELS);
  for (const [name, { trace, spectrum }] of strips) {
    if (chosen.includes(name)) continue;
    trace.remove();
    spectrum.remove();
    strips.delete(name);
  }
  for (const name of chosen.filter((name) => !strips.has(name))) {
    const box = () => $("strips").appendChild(el("div"));
    strips.set(name, { trace: new Chart(box(), { xUnit: " s" }), spectrum: new Chart(box(), { logarithmic: true, xUnit: " Hz" }) });
  }
  for (const [name, { button }] of meters) button.ariaPressed = chosen.includes(name);
}

function meter({ name, status, sensor, factor }) {
  const [tone, mark] = CALIBRATION[status];
  const parts = { value: el("span"), share: el("small"), bar: el("i", { tone: "" }) };
  const toggle = () => {
    choose(chosen.includes(name) ? chosen.filter((other) => other !== name) : [...chosen, name]);
    localStorage.setItem(storageKey(), JSON.stringify(chosen));
  };
  const button = el(
    "button",
    { className: "meter", onclick: toggle, title: [name, sensor, factor, status].filter(Boolean).join(" · ") },
    el("span", {}, el("b", {}, name), el("small", { tone }, mark)),
    el("span", {}, parts.value, parts.share),
    parts.bar,
  );
  meters.set(name, { button, ...parts });
  return button;
}

// The decimals follow the value's size but stop at a thousandth or so, so that noise does not jump about.
function reading(value) {
  const size = Math.abs(value);
  return size >= 1e5 ? value.toExponential(1) : value.toFixed(size >= 100 ? 0 : size >= 10 ? 1 : size >= 1 ? 2 : 3).replace(/^-(?=[0.]*$)/, "");
}

function showMeter({ name, value, unit, share, clipped, silent }) {
  const parts = meters.get(name);
  if (!parts) return;
  const tone = silent || clipped ? "bad" : share > NEAR_THE_LIMIT ? "warn" : "";
  parts.button.dataset.tone = tone;
  parts.bar.dataset.tone = tone || "busy";
  parts.bar.style.transform = `scaleX(${Math.min(share ?? 0, 1).toFixed(2)})`;
  setText(parts.value, silent ? "no signal" : clipped ? "clipped" : `${reading(value)} ${unit.replace("^2", "²")}`);
  setText(parts.share, share == null || silent ? "" : `${(100 * share).toFixed(0)}%`);
}

export function showTrace(chart, name, trace, seconds, marks = []) {
  const line = trace && [unpacked(trace.x), unpacked(trace.y)];
  const [low, high] = line ? extent(line[1], 0) : [];
  chart.show({
    title: labelled(name, trace?.unit),
    remark: line?.[1].some((value) => value !== null) ? (line[1].every((value) => value === line[1][0]) ? "constant" : `${digits(low, 3)} to ${digits(high, 3)}`) : "no signal",
    line,
    x: [-seconds, 0],
    overlay: (pen) => marks.forEach(({ time, text }) => pen.flag(time, text)),
  });
}

function showSpectrum(chart, spectrum) {
  if (!spectrum) return chart.show({ title: "Spectrum", x: [0.1, 100], y: [1e-5, 1] });
  const floor = spectrum.amplitude / 1e5, x = unpacked(spectrum.x);
  chart.show({
    title: `${spectrum.peak.toPrecision(3)} Hz`,
    remark: `amplitude ${digits(spectrum.amplitude, 2)}`,
    line: [x, unpacked(spectrum.y).map((amplitude) => Math.max(amplitude, floor))],
    x: [x[0], x.at(-1)],
    y: [floor, 2 * spectrum.amplitude],
  });
}

onChange(({ session }) => {
  const rebuilt = fill($("meters"), session.channels, (channels) => {
    meters.clear();
    return channels.map(meter);
  });
  if (rebuilt) choose(chosen ?? JSON.parse(localStorage.getItem(storageKey())) ?? session.chief);
});

const watching = () => looking("live") && chosen.length;
const look = () => ({ channels: chosen, seconds: Number($("seconds").value) });

repeat(70, watching, async () => {
  const { channels, seconds } = look();
  const { traces, marks, newest } = await ask("traces", { channels, seconds, columns: strips.get(chosen[0]).trace.columns });
  channels.forEach((name, n) => strips.has(name) && showTrace(strips.get(name).trace, name, traces[n], seconds, marks));
  $("strips").dataset.newest = newest; // when the last sample drawn reached the computer
});

repeat(500, watching, async () => {
  const { channels } = look(), { spectra } = await ask("spectra", look());
  channels.forEach((name, n) => strips.has(name) && showSpectrum(strips.get(name).spectrum, spectra[n]));
});

repeat(400, () => looking("live"), async () => {
  const readings = (await ask("meters")).meters;
  (readings.length ? readings : [...meters.keys()].map((name) => ({ name, silent: true }))).forEach(showMeter);
});

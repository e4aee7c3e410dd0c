// The epoch's signals, and the strip of its neighbours.

const MARGIN_SECONDS = 3, NEIGHBOURS = 2;
const EVENT_COLOURS = { "Spindle": "#009E73", "Slow wave": "#0B4F8A" };
// The AASM's 75 µV from peak to peak holds for the scalp alone.
const SLOW_WAVE_MICROVOLTS = 37.5;

function blocksBetween(night, from, to) {
  const ends = [from, to].map((second) => night.blocks.at(Math.floor(second / EPOCH)));
  return [...new Set(ends)].filter(Boolean);
}

// Ear signals differ tenfold between devices, so the first sight of a channel sets its scale.
function scaleOf({ role, channel, samples }) {
  if (!settings.scales[channel]) {
    if (role === "scalp") return 2 * SLOW_WAVE_MICROVOLTS;
    const sizes = samples.filter(Number.isFinite).map(Math.abs).sort();
    const usual = sizes[sizes.length >> 1];
    if (!usual) return 50;
    const scale = SCALES.find((each) => each >= 4 * usual) ?? SCALES.at(-1);
    changeSettings({ scales: { ...settings.scales, [channel]: scale } });
  }
  return settings.scales[channel];
}

function strokeTrace(pen, night, lane, [from, to], x, y, colour) {
  pen.beginPath();
  for (const block of blocksBetween(night, from, to)) {
    const samples = block.traces[lane].samples ?? [], begin = EPOCH * block.first;
    const rate = samples.length / (EPOCH * (block.end - block.first));
    const end = Math.min((to - begin) * rate, samples.length);
    let joined = false;
    // The lowest and highest sample in each pixel draw the same line, several times quicker.
    const perPixel = Math.max(Math.floor(rate / (x(1) - x(0)) / devicePixelRatio), 1);
    for (let first = Math.max(Math.ceil((from - begin) * rate), 0); first < end; first += perPixel) {
      let low = first, high = first;
      for (let at = first + 1; at < Math.min(first + perPixel, end); at++) {
        if (samples[at] < samples[low]) low = at;
        if (samples[at] > samples[high]) high = at;
      }
      const known = Number.isFinite(samples[first]);
      for (const at of known ? [Math.min(low, high), Math.max(low, high)] : []) {
        pen[joined ? "lineTo" : "moveTo"](x(begin + at / rate), y(samples[at]));
        joined = true;
      }
      joined = known;
    }
  }
  Object.assign(pen, { strokeStyle: colour, lineWidth: 0.9, lineJoin: "bevel" });
  pen.stroke();
}

function drawTraces(night) {
  const { pen, width, height } = surface("traces");
  const start = EPOCH * night.epoch, bottom = height - 14;
  const span = [start - MARGIN_SECONDS, start + EPOCH + MARGIN_SECONDS];
  const x = (second) => GUTTER + ((second - span[0]) / (span[1] - span[0])) * (width - GUTTER);
  box(pen, "#F1F3F5", GUTTER, 0, width, bottom);
  box(pen, "white", x(start), 0, x(EPOCH) - x(0), bottom);
  for (let second = span[0]; second <= span[1]; second++) {
    box(pen, second % EPOCH ? (second % 5 ? RULE : "#C2CAD2") : MUTED, Math.round(x(second)), 0, 1, bottom);
    if (second % 5 === 0) label(pen, night.time(second), x(second), bottom + 9, "center");
  }
  const block = night.blocks.at(night.epoch);
  pen.canvas.dataset.epoch = block ? night.epoch : "";
  pen.canvas.dataset.whole = Boolean(block?.whole);
  if (!block) return label(pen, "Reading the recording…", width / 2, bottom / 2, "center", INK);

  const tall = bottom / block.traces.length, sign = settings.negativeUp ? 1 : -1;
  block.traces.forEach((trace, lane) => {
    const middle = (lane + 0.5) * tall;
    if (!trace.samples) return label(pen, "Denoising…", width / 2, middle, "center", INK);
    const scale = scaleOf(trace), y = (microvolts) => middle + (sign * microvolts * tall) / (2 * scale);
    if (trace.role === "scalp") {
      for (const side of [-1, 1]) box(pen, "#9DB8D2", GUTTER, Math.round(y(side * SLOW_WAVE_MICROVOLTS)), width, 1);
    }
    if (lane === mainLane(block) && !settings.blind) drawEvents(pen, night, span, x, lane * tall, tall);
    const colour = trace.role === "scalp" ? INK : lane === mainLane(block) ? "#332288" : "#6B737C";
    strokeTrace(pen, night, lane, span, x, y, colour);
    box(pen, INK, GUTTER - 5, middle - tall / 4, 2, tall / 2);
    label(pen, `${scale} µV`, GUTTER - 9, middle, "right", INK);
    label(pen, settings.negativeUp ? "−" : "+", GUTTER - 9, middle - tall / 4, "right", INK);
  });
  block.traces.forEach((trace, lane) => label(pen, trace.label, GUTTER + 4, lane * tall + 8, "left", INK));
}

// The denoised trace if there is one, or else the first.
function mainLane({ traces }) {
  return traces.findLastIndex((trace) => trace.role === traces[0].role);
}

function drawEvents(pen, night, [from, to], x, top, tall) {
  const named = new Set();
  for (const [kind, onset, duration] of blocksBetween(night, from - EPOCH, to).flatMap((block) => block.events)) {
    if (onset + duration < from || onset > to) continue;
    const left = Math.max(x(onset), GUTTER), wide = x(onset + duration) - left;
    const y = kind === "Spindle" ? top + 2 : top + tall - 5;
    box(pen, `${EVENT_COLOURS[kind]}14`, left, top, wide, tall);
    box(pen, EVENT_COLOURS[kind], left, y, wide - 1, 3);
    if (!named.has(kind)) label(pen, kind, left, y + (kind === "Spindle" ? 11 : -7), "left", EVENT_COLOURS[kind]);
    named.add(kind);
  }
}

function drawNeighbours(night) {
  const { pen, width, height } = surface("neighbours");
  const first = night.epoch - NEIGHBOURS, count = 2 * NEIGHBOURS + 1, [from, to] = night.selection;
  const wide = (width - GUTTER) / count, x = (second) => GUTTER + (second / EPOCH - first) * wide;
  const block = night.blocks.at(night.epoch);
  if (block) {
    const lane = block.whole ? mainLane(block) : 0, sign = settings.negativeUp ? 1 : -1;
    const gain = (sign * (height - 14)) / (2 * scaleOf(block.traces[lane]));
    const y = (microvolts) => height / 2 + 7 + gain * microvolts;
    strokeTrace(pen, night, lane, [EPOCH * first, EPOCH * (first + count)], x, y, MUTED);
  }
  for (let epoch = Math.max(first, 0); epoch < Math.min(first + count, night.length); epoch++) {
    const left = x(EPOCH * epoch);
    if (from <= epoch && epoch < to) box(pen, SELECTED, left, 0, wide - 2, height);
    box(pen, COLOURS[night.stage(epoch)] ?? RULE, left, 0, wide - 2, 4);
    label(pen, night.verdict(epoch), left + wide / 2, 12, "center", INK);
  }
}

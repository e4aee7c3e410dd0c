// What the keys do.

// This tab's edits, by night, for undo.
const ownEdits = new Map();
let saving = Promise.resolve(), unsaved = 0;

function go(night, epoch, extend = false) {
  night.anchor = extend ? (night.anchor ?? night.epoch) : null;
  night.epoch = Math.max(0, Math.min(epoch, night.length - 1));
  sessionStorage.setItem(`${TOKEN} ${night.number}`, night.epoch);
  if (!unsaved) say("");
  redraw();
}

// Requests go one at a time, in the order of the keys. The page shows only what the file holds.
function inTurn(night, request) {
  unsaved++;
  saving = saving.then(request).then(
    (corrections) => {
      if (!corrections || JSON.stringify(corrections) === JSON.stringify(night.corrections)) return;
      night.corrections = corrections;
      refreshStatistics(night);
    },
    (error) => {
      say("");
      fail(error.message, error.message.startsWith("Not saved"));
    },
  ).then(() => {
    unsaved--;
    redraw();
  });
}

function edit(night, action) {
  if (action === "confirm" && settings.blind) return say("Blind, there is no stage to confirm");
  const [first, end] = night.selection;
  inTurn(night, async () => {
    const { edit: number, ...corrections } = await askOf(night, "edit", { first, end, action }, "POST").catch((error) => {
      go(night, first);
      throw new Error(`Not saved. ${error.message}`);
    });
    ownEdits.set(night.number, [...(ownEdits.get(night.number) ?? []), { number, first }]);
    say(unsaved > 1 ? "Saving…" : "Saved");
    return corrections;
  });
  say("Saving…");
  go(night, action === "clear" ? first : end);
}

function undo(night) {
  inTurn(night, async () => {
    const edits = ownEdits.get(night.number);
    if (!edits?.length) return say("Nothing to undo");
    const { stayed, ...corrections } = await askOf(night, "undo", { edit: edits.at(-1).number }, "POST");
    go(night, edits.pop().first);
    say(stayed ? `Edited elsewhere since, and left: ${stayed}` : "Undone");
    return corrections;
  });
}

function nextStop(night) {
  const { stops } = night, end = night.stretchAt(night.epoch)?.[1] ?? night.epoch + 1;
  return stops.find((at) => at >= end) ?? stops[0];
}

function jump(night, epoch) {
  if (epoch === undefined) return say("No stretch is left. The full stop opens the next night");
  go(night, epoch);
}

function selectStretch(night) {
  const stretch = night.stretchAt(night.epoch);
  if (!stretch) return say("This epoch is in no stretch");
  go(night, stretch[1] - 1);
  go(night, stretch[0], true);
}

function rescale(night, step, beside) {
  const traces = night.blocks.at(night.epoch)?.traces ?? [];
  const trace = traces.find(({ role }) => !beside || role === "scalp");
  const scale = trace && SCALES[SCALES.indexOf(scaleOf(trace)) + step];
  if (scale) changeSettings({ scales: { ...settings.scales, [trace.channel]: scale } });
}

function openNight(number) {
  location.hash = number >= 0 && number < NIGHT_COUNT ? number : "";
}

const EDIT_KEYS = {
  w: "W", 0: "W", 1: "N1", 2: "N2", 3: "N3", r: "REM", 5: "REM", a: "?",
  enter: "confirm", " ": "confirm", delete: "clear", backspace: "clear",
};
const KEYS = {
  arrowright: (night, shift) => go(night, night.epoch + 1, shift),
  arrowleft: (night, shift) => go(night, night.epoch - 1, shift),
  pagedown: (night, shift) => go(night, night.epoch + 10, shift),
  pageup: (night, shift) => go(night, night.epoch - 10, shift),
  home: (night, shift) => go(night, 0, shift),
  end: (night, shift) => go(night, night.length, shift),
  escape: (night) => go(night, night.epoch),
  arrowup: (night, shift) => rescale(night, -1, shift),
  arrowdown: (night, shift) => rescale(night, 1, shift),
  n: (night) => jump(night, nextStop(night)),
  p: (night) => jump(night, night.stops.findLast((at) => at < night.epoch) ?? night.stops.at(-1)),
  s: selectStretch,
  z: undo,
  b: () => changeSettings({ blind: !settings.blind }),
  i: () => changeSettings({ negativeUp: !settings.negativeUp }),
  f: (night) => {
    changeSettings({ filter: !settings.filter });
    night.blocks = new Blocks(night, redraw);
  },
  d: (night) => {
    night.derivation = (night.derivation + 1) % night.derivations;
    night.blocks = new Blocks(night, redraw);
  },
  ".": (night) => openNight(night.number + 1),
  ",": (night) => openNight(night.number - 1),
  l: () => openNight(-1),
  h: () => element("help").showModal(),
  "?": () => element("help").showModal(),
};

// Returns whether the key means anything. One that is held down edits once, not the epochs after.
function press(night, key, { shiftKey, repeat }) {
  if (key in EDIT_KEYS) {
    if (!repeat) edit(night, EDIT_KEYS[key]);
  } else if (key in KEYS) {
    KEYS[key](night, shiftKey);
    redraw();
  }
  return key in EDIT_KEYS || key in KEYS;
}

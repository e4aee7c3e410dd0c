// What the canvases share.

const INK = "#1C2530", MUTED = "#56616D", RULE = "#DFE4E9", DOUBT = "#F08A3C", SELECTED = "#2B6CB033";
const GUTTER = 58;

// A cleared canvas, in CSS pixels and sharp on any screen.
function surface(id) {
  const canvas = element(id), ratio = devicePixelRatio;
  const { clientWidth: width, clientHeight: height } = canvas;
  for (const [side, size] of Object.entries({ width, height })) {
    if (canvas[side] !== Math.round(size * ratio)) canvas[side] = Math.round(size * ratio);
  }
  const pen = canvas.getContext("2d");
  pen.reset();
  pen.scale(ratio, ratio);
  pen.font = "11px system-ui, sans-serif";
  pen.textBaseline = "middle";
  return { pen, width, height };
}

function box(pen, colour, x, y, width, height) {
  pen.fillStyle = colour;
  pen.fillRect(x, y, width, height);
}

function label(pen, text, x, y, align = "left", colour = MUTED) {
  Object.assign(pen, { textAlign: align, strokeStyle: "white", lineWidth: 3, lineJoin: "round", fillStyle: colour });
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}

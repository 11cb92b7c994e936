// As much of a canvas's context as the charts use, writing SVG. So one routine draws both kinds of picture.

const NAMESPACE = "http://www.w3.org/2000/svg";
const ANCHORS = { left: "start", center: "middle", right: "end" };
const SHIFTS = { alphabetic: 0, middle: 0.3, top: 0.8 }; // in ems, since word processors ignore dominant-baseline
const STATE = ["fillStyle", "strokeStyle", "lineWidth", "font", "textAlign", "textBaseline", "dash", "group"];
const NOT_IN_XML = /[\0-\x08\v\f\x0e-\x1f\ufffe\uffff]/g;

const short = (value) => Number(value.toFixed(2));

function element(name, attributes, parent) {
  const made = document.createElementNS(NAMESPACE, name);
  for (const [key, value] of Object.entries(attributes))
    if (value != null) made.setAttribute(key, typeof value === "number" ? short(value) : value);
  return parent?.appendChild(made) ?? made;
}

/** "#rrggbbaa" is newer than many programs that read SVG. */
const paint = (role, colour) => ({
  [role]: colour.slice(0, 7),
  [`${role}-opacity`]: colour.length === 9 ? parseInt(colour.slice(7), 16) / 255 : null,
});

export class SvgCanvas {
  #path = [];
  #saved = [];
  #clips = 0;
  #ruler = document.createElement("canvas").getContext("2d");

  /** Drawn in `width` × `height` units, of which `ratio` make a pixel. */
  constructor(width, height, ratio) {
    this.root = element("svg", { viewBox: `0 0 ${width} ${height}`, width: width / ratio, height: height / ratio });
    Object.assign(this, { group: this.root, dash: [], textAlign: "left", textBaseline: "alphabetic" });
  }

  save() {
    this.#saved.push(Object.fromEntries(STATE.map((key) => [key, this[key]])));
  }

  restore() {
    Object.assign(this, this.#saved.pop());
  }

  setLineDash(dash) {
    this.dash = dash;
  }

  beginPath() {
    this.#path = [];
  }

  moveTo(x, y) {
    this.#path.push(`M${short(x)} ${short(y)}`);
  }

  lineTo(x, y) {
    this.#path.push(`${this.#path.length ? "L" : "M"}${short(x)} ${short(y)}`);
  }

  closePath() {
    this.#path.push("Z");
  }

  rect(x, y, width, height) {
    this.moveTo(x, y);
    this.#path.push(`h${short(width)}v${short(height)}h${short(-width)}Z`);
  }

  /** Only whole circles. */
  arc(x, y, radius) {
    this.moveTo(x - radius, y);
    this.#path.push(...[2, -2].map((way) => `a${radius} ${radius} 0 1 0 ${way * radius} 0`));
  }

  clip() {
    const id = `clip-${++this.#clips}`;
    element("path", { d: this.#path.join("") }, element("clipPath", { id }, this.root));
    this.group = element("g", { "clip-path": `url(#${id})` }, this.group);
  }

  fill() {
    element("path", { d: this.#path.join(""), ...paint("fill", this.fillStyle) }, this.group);
  }

  stroke() {
    const pen = { "stroke-width": this.lineWidth, "stroke-dasharray": this.dash.join(" ") || null };
    element("path", { d: this.#path.join(""), fill: "none", ...paint("stroke", this.strokeStyle), ...pen }, this.group);
  }

  fillRect(x, y, width, height) {
    const box = { x: Math.min(x, x + width), y: Math.min(y, y + height) };
    const size = { width: Math.abs(width), height: Math.abs(height) };
    element("rect", { ...box, ...size, ...paint("fill", this.fillStyle) }, this.group);
  }

  fillText(text, x, y) {
    const [, weight, size, family] = this.font.match(/^(?:(\d+) )?([\d.]+)px (.+)$/);
    const font = { "font-family": family, "font-size": size, "font-weight": weight };
    const place = { x, y: y + size * SHIFTS[this.textBaseline], "text-anchor": ANCHORS[this.textAlign] };
    const made = element("text", { ...place, ...font, ...paint("fill", this.fillStyle) }, this.group);
    made.textContent = text.replace(NOT_IN_XML, " ");
  }

  measureText(text) {
    this.#ruler.font = this.font;
    return this.#ruler.measureText(text);
  }

  toBlob(done) {
    done(new Blob([new XMLSerializer().serializeToString(this.root)], { type: "image/svg+xml" }));
  }
}

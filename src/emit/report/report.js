"use strict";
// Shows what the page holds: source lines, pictures and recorded frames. It computes no step of its own.

const sourceLines = [...document.querySelectorAll("aside li")];

function showSource(offset) {
  document.querySelector("aside li.lit")?.classList.remove("lit");
  const line = offset === null ? null : sourceLines.findLast((each) => Number(each.dataset.from) <= offset);
  line?.classList.add("lit");
  line?.scrollIntoView({ block: "center" });
}

/** Pans and zooms one picture by its view box. */
class Viewport {
  /** Below this scale the text is hard to read, so a large picture opens on its start and not whole. */
  static READABLE = 0.75;

  constructor(svg) {
    this.svg = svg;
    this.whole = { width: svg.width.baseVal.value, height: svg.height.baseVal.value };
    svg.style.height = `${this.whole.height}px`;
    this.fit();
    if (this.scale < Viewport.READABLE) {
      this.zoom(Viewport.READABLE / this.scale);
      this.y = svg.clientHeight / this.scale / 2;
      this.draw();
      this.reveal(svg.querySelector(".initial") ?? svg.querySelector(".shape"));
    }
    this.addControls();
  }

  fit() {
    this.scale = Math.min(1.15, this.svg.clientWidth / this.whole.width, this.svg.clientHeight / this.whole.height) || 1;
    [this.x, this.y] = [this.whole.width / 2, this.whole.height / 2];
    this.draw();
  }

  zoom(factor) {
    this.scale = Math.min(4, Math.max(0.02, this.scale * factor));
    this.draw();
  }

  draw() {
    const [width, height] = [this.svg.clientWidth / this.scale, this.svg.clientHeight / this.scale];
    this.svg.setAttribute("viewBox", `${this.x - width / 2} ${this.y - height / 2} ${width} ${height}`);
    // The names of a chart's lifelines stay in sight.
    this.svg.querySelector(".names")?.setAttribute("transform", `translate(0 ${Math.max(0, this.y - height / 2 - 10)})`);
  }

  pan(right, down) {
    [this.x, this.y] = [this.x + right / this.scale, this.y + down / this.scale];
    this.draw();
  }

  /** Pans until an element is in sight, with some room around it. */
  reveal(element) {
    if (!element) return;
    const [inner, outer] = [element.getBoundingClientRect(), this.svg.getBoundingClientRect()];
    const shift = (low, high, least, most) => {
      const room = Math.min(90, (most - least - (high - low)) / 2);
      return low < least ? low - least - room : high > most ? high - most + room : 0;
    };
    this.pan(shift(inner.left, inner.right, outer.left, outer.right), shift(inner.top, inner.bottom, outer.top, outer.bottom));
  }

  addControls() {
    const bar = Object.assign(document.createElement("div"), { className: "zoom" });
    for (const [textContent, onclick] of [["+", () => this.zoom(1.3)], ["−", () => this.zoom(1 / 1.3)], ["fit", () => this.fit()]]) {
      bar.append(Object.assign(document.createElement("button"), { textContent, onclick }));
    }
    this.svg.after(bar);
    this.svg.addEventListener("pointermove", (event) => event.buttons === 1 && this.pan(-event.movementX, -event.movementY));
    const wheel = (event) => {
      if (!event.ctrlKey) return;
      event.preventDefault();
      this.zoom(event.deltaY < 0 ? 1.15 : 1 / 1.15);
    };
    this.svg.addEventListener("wheel", wheel, { passive: false });
    window.addEventListener("resize", () => this.draw());
  }
}

const viewports = [...document.querySelectorAll(".view svg")].map((svg) => new Viewport(svg));

document.querySelector("main").addEventListener("click", (event) => {
  const clicked = event.target.closest("[data-at]");
  if (clicked) showSource(Number(clicked.dataset.at));
});

function addStepper(frames) {
  const keyed = [...document.querySelectorAll("[data-key]")];
  let current = 0;
  const show = (index) => {
    current = Math.max(0, Math.min(frames.length - 1, index));
    const frame = frames[current];
    const texts = { ...frame, position: `${current + 1} of ${frames.length}`, who: frame.who ? `of ${frame.who}` : "" };
    for (const id of ["position", "step", "who", "event", "plant", "supervisor"]) {
      Object.assign(document.getElementById(id), { textContent: texts[id], title: texts[id] });
    }
    keyed.forEach((element) => element.classList.toggle("lit", frame.keys.includes(element.dataset.key)));
    for (const lit of [".shape.lit", ".label.lit"]) {
      viewports.forEach((view) => view.reveal([...view.svg.querySelectorAll(lit)].at(-1)));
    }
    document.getElementById("back").disabled = current === 0;
    document.getElementById("forward").disabled = current === frames.length - 1;
    showSource(frame.at);
  };
  const moves = [
    ["first", "Home", () => 0],
    ["back", "ArrowLeft", () => current - 1],
    ["forward", "ArrowRight", () => current + 1],
    ["last", "End", () => frames.length - 1],
  ];
  for (const [id, key, target] of moves) {
    document.getElementById(id).addEventListener("click", () => show(target()));
    document.addEventListener("keydown", (event) => {
      if (event.key !== key || event.altKey) return;
      event.preventDefault();
      show(target());
    });
  }
  show(0);
}

const recorded = document.getElementById("frames");
if (recorded) addStepper(JSON.parse(recorded.textContent));

"use strict";
// Shows what the page holds: source lines, pictures and recorded frames. It computes no step of its own.

const sourceLines = [...document.querySelectorAll("aside li")];

function showSource(offset) {
  document.querySelector("aside li.lit")?.classList.remove("lit");
  const line = offset === null ? null : sourceLines.findLast((each) => Number(each.dataset.from) <= offset);
  line?.classList.add("lit");
  line?.scrollIntoView({ block: "center" });
}

/** Lets one picture be panned and zoomed by its view box. It opens whole. */
function addControls(svg) {
  const [view, whole] = [svg.viewBox.baseVal, { x: 0, y: 0, width: svg.width.baseVal.value, height: svg.height.baseVal.value }];
  const zoom = (factor, clientX, clientY) => {
    const centre = new DOMPoint(clientX, clientY).matrixTransform(svg.getScreenCTM().inverse());
    const [x, y] = [centre.x - (centre.x - view.x) / factor, centre.y - (centre.y - view.y) / factor];
    Object.assign(view, { x, y, width: view.width / factor, height: view.height / factor });
  };
  const inSight = (factor) => () => {
    const { left, right, top, bottom } = svg.getBoundingClientRect();
    zoom(factor, (left + right) / 2, (Math.max(top, 0) + Math.min(bottom, innerHeight)) / 2);
  };
  const bar = Object.assign(document.createElement("div"), { className: "zoom" });
  for (const [textContent, onclick] of [["+", inSight(1.3)], ["−", inSight(1 / 1.3)], ["fit", () => Object.assign(view, whole)]]) {
    bar.append(Object.assign(document.createElement("button"), { textContent, onclick }));
  }
  svg.after(bar);
  svg.parentElement.addEventListener("pointermove", (event) => {
    const scale = svg.getScreenCTM().a;
    if (event.buttons === 1) Object.assign(view, { x: view.x - event.movementX / scale, y: view.y - event.movementY / scale });
  });
  const wheel = (event) => {
    if (!event.ctrlKey) return;
    event.preventDefault();
    zoom(event.deltaY < 0 ? 1.15 : 1 / 1.15, event.clientX, event.clientY);
  };
  svg.parentElement.addEventListener("wheel", wheel, { passive: false });
}

document.querySelectorAll(".view svg").forEach(addControls);

document.querySelector("main").addEventListener("click", (event) => {
  const clicked = event.target.closest("[data-at]");
  if (clicked) showSource(Number(clicked.dataset.at));
});

/** Shows one page of the chart at a time, and gives the function that lights a frame in it. */
function addChart(pages, show) {
  const [chart, earlier, later] = ["chart", "earlier", "later"].map((id) => document.getElementById(id));
  let current = -1;
  const turn = (index) => {
    if (index === current || !pages[index]) return;
    current = index;
    [chart.innerHTML, chart.scrollTop] = [pages[index].html, 0];
    [earlier.disabled, later.disabled] = [index === 0, index === pages.length - 1];
    document.getElementById("page").textContent = `page ${index + 1} of ${pages.length}`;
  };
  [earlier.onclick, later.onclick] = [() => turn(current - 1), () => turn(current + 1)];
  if (pages.length < 2) document.getElementById("pages").hidden = true;
  chart.addEventListener("click", (event) => {
    const key = event.target.closest("[data-key]")?.dataset.key;
    if (key) show(Number(key.split(" ")[1]));
  });
  return (frame) => {
    turn(Math.max(0, pages.findLastIndex((page) => page.first <= frame)));
    const rows = [...chart.querySelectorAll("[data-key]")];
    const lit = rows.filter((row) => row.classList.toggle("lit", row.dataset.key === `frame ${frame}`)).at(-1);
    if (!lit) return;
    const [inner, outer] = [lit.getBoundingClientRect(), chart.getBoundingClientRect()];
    if (inner.top < outer.top + 40 || inner.bottom > outer.bottom) chart.scrollTop += inner.top - outer.top - outer.height / 2;
    if (inner.left < outer.left || inner.right > outer.right) chart.scrollLeft += inner.left - outer.left - 40;
  };
}

function addStepper({ frames, pages, missed }) {
  const keyed = [...document.querySelectorAll(".view [data-key]")].map((element) => [element, element.dataset.key.split("\t")]);
  const [slider, never] = [document.getElementById("slider"), new Set(missed)];
  keyed.forEach(([element, keys]) => element.classList.toggle("missed", keys.every((key) => never.has(key))));
  const lightChart = addChart(pages, (index) => show(index));
  let current = 0;
  const show = (index) => {
    current = slider.value = Math.max(0, Math.min(frames.length - 1, index));
    const frame = frames[current];
    const texts = { ...frame, position: `${current + 1} of ${frames.length}`, who: frame.who ? `of ${frame.who}` : "" };
    for (const id of ["position", "step", "who", "event", "plant", "supervisor"]) {
      Object.assign(document.getElementById(id), { textContent: texts[id], title: texts[id] });
    }
    keyed.forEach(([element, keys]) => element.classList.toggle("lit", keys.some((key) => frame.keys.includes(key))));
    lightChart(current);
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
  Object.assign(slider, { max: frames.length - 1, oninput: () => show(Number(slider.value)) });
  show(0);
}

const recorded = document.getElementById("frames");
if (recorded) addStepper(JSON.parse(recorded.textContent));

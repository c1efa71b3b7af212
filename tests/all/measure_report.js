// Measures every text in every picture of a report, and writes what overlaps or is cut off into the page.
document.querySelectorAll("details").forEach((each) => (each.open = true));
const [faults, slack] = [[], 1.5];
let count = 0;
for (const svg of document.querySelectorAll("main svg")) {
  const [whole, panel] = [svg, svg.parentElement].map((each) => each.getBoundingClientRect());
  if (svg.closest(".view") && (whole.right > panel.right || whole.bottom > panel.bottom)) faults.push(`${svg.ariaLabel} is cropped`);
  const texts = [...svg.querySelectorAll("text")].filter((text) => text.textContent !== "…").map((text) => [text.textContent, text.getBoundingClientRect()]);
  count += texts.length;
  texts.forEach(([words, a], at) => {
    if (a.left < whole.left || a.right > whole.right || a.top < whole.top || a.bottom > whole.bottom) faults.push(`${words} is outside`);
    for (const [other, b] of texts.slice(0, at)) {
      const apart = a.left + slack > b.right || b.left + slack > a.right || a.top + slack > b.bottom || b.top + slack > a.bottom;
      if (!apart) faults.push(`${words} overlaps ${other}`);
    }
  });
}
document.body.append(Object.assign(document.createElement("output"), { textContent: faults.join("; ") || `${count} texts` }));

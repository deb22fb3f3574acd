// Helpers for the other scripts. Names only ever become text nodes, so none can become markup.

const byId = (id) => document.getElementById(id);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  for (const child of children.flat()) element.append(child);
  return element;
}

const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const replace = (element, children) => {
  element.replaceChildren();
  fill(element, {}, children);
};

const fixed = (value) => (value === null ? "–" : value.toFixed(2));
const brief = (value) => String(Number(value.toPrecision(4)));
const counted = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

// Okabe and Ito's colour-blind safe palette, without the vermilion that marks trouble.
const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#8a7d00", "#777777"];
const colour = (service) => COLOURS[service % COLOURS.length];

// The smallest of 1, 2 or 5 times a power of ten that is at least `minimum`.
function roundStep(minimum) {
  const power = 10 ** Math.floor(Math.log10(minimum));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= minimum * (1 - 1e-9));
}

// Drawing in screen pixels keeps text legible at any width.
function onWidth(element, draw) {
  let width = 0;
  new ResizeObserver(() => {
    if (element.clientWidth && element.clientWidth !== width) {
      width = element.clientWidth;
      draw(width);
    }
  }).observe(element);
}

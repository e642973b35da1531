// @ts-check
// Text from the runs reaches the page through textContent only.
"use strict";

/**
 * @typedef {{number: ?number, event: string, route: string, mark: ?("early"|"late"|"held")}} Step
 * @typedef {{title: string, steps: Step[], page: string}} Side
 */

const MARKS = { early: "overtakes", late: "overtaken", held: "held back" };

const find = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @type {{story: string, sides: Side[]}} */
const comparison = JSON.parse(find("data").textContent ?? "");

/** @param {Element} parent @param {string} tag */
function add(parent, tag, text = "") {
  const element = document.createElement(tag);
  element.textContent = text;
  return parent.appendChild(element);
}

/** @param {Side} side @param {boolean} isFailing */
function showSide({ title, steps, page }, isFailing) {
  const section = add(find("sides"), "section");
  add(section, "h2", title);
  const table = add(section, "table");
  steps.forEach(({ number, event, route, mark }, index) => {
    const [row, previous] = [add(table, "tr"), steps[index - 1]?.number];
    row.className = `${mark ?? ""} ${number && previous && number > previous + 1 ? "after-gap" : ""}`;
    const cells = [String(number ?? "never"), event, route, mark && isFailing ? MARKS[mark] : ""];
    cells.forEach((text) => add(row, "td", text));
  });
  const frame = document.createElement("iframe");
  section.appendChild(Object.assign(frame, { title: `${title}: timeline`, srcdoc: page }));
}

find("story").textContent = comparison.story;
comparison.sides.forEach((side, index, all) => showSide(side, index === all.length - 1));

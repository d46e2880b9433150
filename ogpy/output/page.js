"use strict";
// Names and source come from the checked code, so they are only ever set as text.
const data = JSON.parse(document.getElementById("data").textContent);
const [header, main, aside, search, count] = ["header", "main", "aside", "#search", "#count"].map(
  (selector) => document.querySelector(selector),
);
const OPEN = 12; // A longer list of public classes starts folded.

function add(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

function grouped(rows, key) {
  const groups = new Map();
  for (const row of rows) {
    if (!groups.has(row[key])) groups.set(row[key], []);
    groups.get(row[key]).push(row);
  }
  return [...groups].sort(([a], [b]) => (a < b ? -1 : 1));
}

function choose(row, button) {
  main.querySelector("[aria-current]")?.removeAttribute("aria-current");
  button.setAttribute("aria-current", "true");
  aside.replaceChildren();
  add(aside, "h2", row.name);
  const said = { confined: `Confined to ${row.scope}.`, escapes: "Escapes.", public: "Public: users can name it." };
  add(aside, "p", said[row.status]);
  const list = add(aside, "ol");
  for (const step of row.steps) {
    const item = add(list, "li", step.message.replaceAll("`", ""));
    add(item, "small", step.at);
    add(item, "pre", step.source);
  }
}

function chips(parent, rows) {
  const holder = add(parent, "div", "", "chips");
  for (const row of rows) {
    const inPackage = row.name.startsWith(`${row.package}.`);
    const button = add(holder, "button", inPackage ? row.name.slice(row.package.length + 1) : row.name, row.status);
    button.setAttribute("aria-label", `${row.name}, ${row.status}`);
    // Tab goes from one group to the next, and the arrow keys within and between them.
    button.tabIndex = row === rows[0] ? 0 : -1;
    button.onfocus = button.onclick = () => choose(row, button);
  }
}

function draw() {
  const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  const wanted = [...header.querySelectorAll("input:checked")].map((box) => box.value);
  const rows = data.classes.filter(
    (row) => wanted.includes(row.status) && words.every((word) => row.name.toLowerCase().includes(word)),
  );
  count.textContent = `${rows.length} of ${data.classes.length} shown`;
  main.replaceChildren();
  for (const [name, members] of grouped(rows, "package")) {
    const having = (status) => members.filter((row) => row.status === status);
    const [confined, escaping, open] = ["confined", "escapes", "public"].map(having);
    const section = add(main, "section");
    add(add(section, "h2", name), "small", `${confined.length} confined, ${escaping.length} escaping, ${open.length} public`);
    if (confined.length) chips(section, confined);
    for (const [way, leaving] of grouped(escaping, "way")) {
      const line = add(section, "div", "", "way");
      chips(line, leaving);
      add(line, "span", way);
    }
    if (open.length) {
      const folded = add(section, "details");
      folded.open = words.length > 0 || open.length <= OPEN;
      add(folded, "summary", `${open.length} public`);
      chips(folded, open);
    }
  }
}

document.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  const inSearch = event.target === search;
  const step = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key];
  const buttons = () => [...main.querySelectorAll("button")].filter((each) => !each.closest("details:not([open])"));
  let next;
  if (inSearch) {
    if (event.key === "Enter" || event.key === "ArrowDown") next = buttons()[0];
  } else if (event.key === "/" || event.key === "Escape") {
    next = search;
  } else if (step && event.target.matches("button")) {
    const all = buttons();
    next = all[all.indexOf(event.target) + step];
  }
  if (next) {
    event.preventDefault();
    next.focus();
  }
});
header.addEventListener("input", draw);
for (const line of data.lines) add(header, "p", line);
draw();

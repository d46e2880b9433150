"use strict";
// Names and source come from the checked code, so they are only ever set as text.
const data = JSON.parse(document.getElementById("data").textContent);
const [header, main, aside, search, count] = ["header", "main", "aside", "#search", "#count"].map(
  (selector) => document.querySelector(selector),
);
const OPEN = 12; // A longer list of public classes starts folded.
// For each kind of class: its label, its word in a count, and what it means.
const KINDS = {
  reported: ["users get it and cannot name it", "reported", "ogpy check reports it."],
  accepted: ["held back by the baseline or for --strict", "held back", "It gets out, but its findings are in the baseline or wait for --strict."],
  leaves: [
    "leaves under a public type",
    "leaving",
    "It leaves its package, so it cannot be confined. ogpy check reports nothing: " +
      "users see it only under a public type or not at all, or the finding is suppressed.",
  ],
  confined: ["confined", "confined", ""],
  public: ["public", "public", "Public: users can name it."],
};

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
  add(aside, "p", KINDS[row.kind][2] || `Confined to ${row.scope}.`);
  const list = add(aside, "ol");
  for (const step of row.steps) {
    const item = add(list, "li", step.message.replaceAll("`", ""));
    add(item, "small", step.at);
    add(item, "pre", step.source);
  }
  if (row.help) add(aside, "p", `Help: ${row.help.replaceAll("`", "")}`);
}

function chips(parent, rows) {
  const holder = add(parent, "div", "", "chips");
  for (const row of rows) {
    const inPackage = row.name.startsWith(`${row.package}.`);
    const button = add(holder, "button", inPackage ? row.name.slice(row.package.length + 1) : row.name, row.kind);
    button.setAttribute("aria-label", `${row.name}, ${KINDS[row.kind][1]}`);
    // Tab goes from one group to the next, and the arrow keys within and between them.
    button.tabIndex = row === rows[0] ? 0 : -1;
    button.onfocus = button.onclick = () => choose(row, button);
  }
}

function draw() {
  const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  const wanted = [...header.querySelectorAll("input:checked")].map((box) => box.value);
  // A search looks among all kinds.
  const rows = data.classes.filter(
    (row) => (words.length ? words.every((word) => row.name.toLowerCase().includes(word)) : wanted.includes(row.kind)),
  );
  count.textContent = `${rows.length} of ${data.classes.length} shown`;
  main.replaceChildren();
  for (const [name, members] of grouped(rows, "package")) {
    const having = (kind) => members.filter((row) => row.kind === kind);
    const [confined, open] = ["confined", "public"].map(having);
    const section = add(main, "section");
    const present = Object.keys(KINDS).filter((kind) => having(kind).length);
    add(add(section, "h2", name), "small", present.map((kind) => `${having(kind).length} ${KINDS[kind][1]}`).join(", "));
    for (const kind of ["reported", "accepted", "leaves"]) {
      for (const [way, leaving] of grouped(having(kind), "way")) {
        const line = add(section, "div", "", `way ${kind}`);
        chips(line, leaving);
        add(line, "span", way);
      }
    }
    if (confined.length) chips(section, confined);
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
const counts = new Map(grouped(data.classes, "kind").map(([kind, rows]) => [kind, rows.length]));
for (const [kind, [text]] of Object.entries(KINDS)) {
  if (kind === "accepted" && !counts.has(kind)) continue;
  const label = header.insertBefore(document.createElement("label"), count);
  // The page opens on the findings. With none, it shows how the internal classes fare.
  const checked = kind === "reported" || (!counts.has("reported") && kind !== "public");
  Object.assign(add(label, "input"), { type: "checkbox", value: kind, checked });
  label.append(` ${text} (${counts.get(kind) ?? 0})`);
}
for (const line of data.lines) add(header, "p", line.replaceAll("`", ""));
draw();

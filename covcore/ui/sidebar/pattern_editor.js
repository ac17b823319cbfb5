// A grid of a symmetric matrix's lower triangle. Select entries, then make them equal, zero or free.
// A pattern is text: rows joined by "_", labels by ".". Label 0 is zero, and a label that occurs once is free.

const ACTIONS = [
  { name: "Equal", key: "e", least: 2, label: (fresh) => fresh },
  { name: "Zero", key: "0", least: 1, label: () => 0 },
  { name: "Free", key: "f", least: 1, label: (fresh, place) => fresh + place },
];
const MOVES = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };
const HELP = "Select entries with a click, or with the arrow keys and Space. Then choose Equal (E), Zero (0) or Free (F). Grey ones are free.";

export default function ({ parentElement, data, setTriggerValue }) {
  const editor = parentElement.querySelector(".editor") ?? add(parentElement, "div", { className: "editor" });
  editor.send = (text) => setTriggerValue("pattern", text);
  // Rebuilding the grid would lose the focus and the selection, so only other columns do that.
  const shape = JSON.stringify([data.names, data.on]);
  const isNew = !editor.shape;
  if (editor.shape !== shape) Object.assign(editor, { shape, sent: [], show: build(editor, data) });
  // The server echoes each edit. An echo that a later edit has overtaken must not undo that one.
  const echo = editor.sent.indexOf(data.pattern);
  editor.sent = echo < 0 ? [] : editor.sent.slice(echo + 1);
  if (!editor.sent.length) editor.show(data.pattern);
  // On a laptop the grid starts below the sidebar's fold. A closed sidebar lies off the screen, and must stay there.
  if (isNew && editor.getBoundingClientRect().left >= 0) editor.scrollIntoView({ block: "nearest" });
  (parentElement.host ?? parentElement).dataset.drawn = "true";
}

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function build(editor, { names, on, colours }) {
  editor.replaceChildren();
  const p = names.length, onCorrelations = on === "correlations";
  const grid = add(add(editor, "div", { className: "scroller" }), "div", {
    className: "grid", role: "grid", ariaLabel: `The pattern of ${on}`, ariaMultiSelectable: "true",
  });
  grid.style.setProperty("--columns", p);
  const cells = names.flatMap((name, i) => {
    const row = add(grid, "div", { role: "row" });
    add(row, "span", { role: "rowheader", textContent: name, title: name });
    return names.slice(0, i + 1).map((other, j) => Object.assign(add(row, "div", { role: "gridcell", tabIndex: -1 }), {
      i, j, fixed: onCorrelations && i === j,
      entry: i === j ? `Variance of ${name}` : `${onCorrelations ? "Correlation" : "Covariance"} of ${other} and ${name}`,
    }));
  });
  const bar = add(editor, "div", { className: "actions" });
  const buttons = ACTIONS.map((action) => add(bar, "button", {
    textContent: action.name, ariaKeyShortcuts: action.key, onclick: () => apply(action),
  }));
  const status = add(editor, "p", { role: "status", textContent: HELP });
  const selected = new Set();

  function paint() {
    const counts = new Map();
    for (const cell of cells) if (!cell.fixed) counts.set(cell.label, (counts.get(cell.label) ?? 0) + 1);
    const shared = [...counts.keys()].filter((label) => label && counts.get(label) > 1);
    for (const cell of cells) {
      const rank = cell.fixed ? -1 : shared.indexOf(cell.label);
      const letter = rank < 0 ? "" : String.fromCharCode(97 + (rank % 26)) + (rank < 26 ? "" : Math.floor(rank / 26));
      cell.className = cell.fixed ? "fixed" : letter ? "equal" : cell.label ? "free" : "zero";
      cell.textContent = { fixed: "1", equal: letter, free: "", zero: "0" }[cell.className];
      cell.style.background = letter ? colours[rank % colours.length] : "";
      const state = letter ? `equal to the others marked ${letter}` : cell.label || cell.fixed ? "free" : "zero";
      cell.title = cell.ariaLabel = `${cell.entry}: ${state}`;
      cell.ariaSelected = selected.has(cell);
    }
    ACTIONS.forEach((action, index) => (buttons[index].ariaDisabled = selected.size < action.least));
  }

  function focus(cell) {
    for (const each of cells) each.tabIndex = each === cell ? 0 : -1;
    cell.focus();
    status.textContent = `${cell.ariaLabel}.${selected.size ? ` ${selected.size} selected.` : ""}`;
  }

  function toggle(cell) {
    if (!cell.fixed && !selected.delete(cell)) selected.add(cell);
    paint();
    focus(cell);
  }

  function apply(action) {
    if (selected.size < action.least) {
      status.textContent = `Select ${action.least > 1 ? "two or more entries" : "an entry"} first.`;
      return;
    }
    const fresh = Math.max(...cells.map((cell) => cell.label)) + 1;
    [...selected].forEach((cell, place) => (cell.label = action.label(fresh, place)));
    // Numbering afresh keeps a link short, and gives one pattern one text.
    const used = [...new Set([0, ...cells.map((cell) => cell.label)])];
    for (const cell of cells) cell.label = used.indexOf(cell.label);
    status.textContent = `${selected.size} ${selected.size > 1 ? "entries are" : "entry is"} now ${action.name.toLowerCase()}.`;
    selected.clear();
    paint();
    const text = cells.map((cell) => (cell.j ? "." : cell.i ? "_" : "") + cell.label).join("");
    editor.sent.push(text);
    editor.send(text);
  }

  for (const cell of cells) cell.onclick = () => toggle(cell);
  cells[0].tabIndex = 0;
  grid.onkeydown = (event) => {
    const cell = event.target, move = MOVES[event.key];
    const action = ACTIONS.find((each) => each.key === event.key.toLowerCase());
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (move) {
      const i = cell.i + move[0], j = Math.min(cell.j + move[1], move[0] ? i : p);
      focus(cells.find((each) => each.i === i && each.j === j) ?? cell);
    } else if (event.key === " " || event.key === "Enter") {
      toggle(cell);
    } else if (event.key === "Escape") {
      selected.clear();
      paint();
    } else if (action) {
      if (!selected.size && action.least === 1) toggle(cell);
      apply(action);
    } else {
      return;
    }
    // The page has keys of its own.
    event.preventDefault();
    event.stopPropagation();
  };

  return (pattern) => {
    pattern.split(/[._]/).forEach((label, index) => (cells[index].label = Number(label)));
    paint();
  };
}

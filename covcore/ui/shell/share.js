// Buttons that save each figure on the page. The browser draws the file, so the server needs no renderer.

// A file is saved by a click on a hidden link outside the menu, which would take that as a reason to close.
function hideFromMenu(event) {
  if (!event.isTrusted && event.target.matches?.("a[download]")) event.stopPropagation();
}

export default function ({ parentElement }) {
  if (!window.covcoreSaves) window.addEventListener("click", hideFromMenu, true);
  window.covcoreSaves = true;
  const list = parentElement.querySelector(".lab-figures") ?? parentElement.appendChild(document.createElement("div"));
  list.className = "lab-figures";
  list.replaceChildren();
  for (const chart of document.querySelectorAll(".lab-chart")) {
    list.appendChild(document.createElement("span")).textContent = `Figure: ${chart.ariaLabel}`;
    for (const format of ["svg", "png"]) {
      const button = list.appendChild(document.createElement("button"));
      button.textContent = format.toUpperCase();
      button.ariaLabel = `${chart.ariaLabel} as ${button.textContent}`;
      button.onclick = () => chart.covcore.save(format);
    }
  }
  list.dataset.drawn = "true";
}

// Buttons that save each figure on the page. The browser draws the file, so the server needs no renderer.

export default function ({ parentElement }) {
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

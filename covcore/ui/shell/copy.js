// A button that copies text with its formatting. `data.content` has one version for each media type.

const CONFIRM_MILLISECONDS = 1500;

// navigator.clipboard exists only over HTTPS or on this machine, and a class is often served without either.
function copy(content) {
  const fill = (event) => {
    for (const [type, text] of Object.entries(content)) event.clipboardData.setData(type, text);
    event.preventDefault();
  };
  document.addEventListener("copy", fill);
  try {
    return document.execCommand("copy");
  } finally {
    document.removeEventListener("copy", fill);
  }
}

export default function ({ data, parentElement }) {
  const button = parentElement.querySelector("button") ?? parentElement.appendChild(document.createElement("button"));
  button.className = "lab-copy";
  button.dataset.drawn = "true";
  button.textContent = data.label;
  button.ariaLabel = data.name;
  button.onclick = () => {
    button.textContent = copy(data.content) ? "Copied" : "Blocked";
    setTimeout(() => (button.textContent = data.label), CONFIRM_MILLISECONDS);
  };
}

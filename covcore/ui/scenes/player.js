// Steps through a lesson by keyboard or clicker, and keeps the scene's bar and the page in each other's sight.

const button = (name) => document.querySelector(`.st-key-scene-${name} button:enabled`);

// A clicker has two keys, so going forward plays the scene, then shows the answer, and only then moves on.
function forward(state) {
  const answer = document.querySelector(".lab-scene details");
  if (button("play") && !state.played && !answer?.open) button("play").click();
  else if (answer && !answer.open) answer.open = true;
  else button("next")?.click();
}

function direction(event, presenting) {
  const { key, target } = event;
  if (event.altKey || event.ctrlKey || event.metaKey || event.shiftKey) return 0;
  if (target.closest("textarea, [role=listbox], [role=dialog], [role=combobox][aria-expanded=true]")) return 0;
  const paging = { PageDown: 1, PageUp: -1 }[key];
  if (paging) return paging;
  // These controls need the arrows themselves.
  if (target.closest("input:not([type=checkbox]), [role=slider], [role=tab], [role=radio], [role=grid], canvas")) return 0;
  // Outside a presentation the other two arrows scroll the page.
  return { ArrowRight: 1, ArrowLeft: -1, ...(presenting && { ArrowDown: 1, ArrowUp: -1 }) }[key] ?? 0;
}

// The page is drawn after the bar, so this waits until it has finished.
function scrollWhenDrawn(state, bar) {
  const main = document.querySelector("[data-testid=stMain]");
  main.scrollTo(0, 0);
  clearInterval(state.waiting);
  if (!state.data.to_tabs || state.data.presenting) return;
  state.waiting = setInterval(() => {
    const tabs = main.querySelector(".stElementContainer:not([data-stale=true]) [role=tablist], .stTabs [role=tablist]");
    if (document.querySelector("[data-testid=stApp]").dataset.testScriptState !== "notRunning") return;
    clearInterval(state.waiting);
    const top = tabs?.getBoundingClientRect().top ?? 0;
    if (top > 0.7 * window.innerHeight && !main.scrollTop) main.scrollBy(0, top - bar.offsetHeight - 70);
  }, 100);
}

export default function ({ data, parentElement }) {
  const state = (window.covcoreScene ??= {});
  const bar = parentElement.closest(".st-key-scene");
  const isNew = state.data?.scene !== data.scene;
  state.data = data;
  if (isNew) {
    state.played = false;
    scrollWhenDrawn(state, bar);
  }

  state.listening?.abort();
  state.listening = new AbortController();
  // In the capture phase, or a slider that has the focus would take a clicker's keys.
  const options = { capture: true, signal: state.listening.signal };
  bar.addEventListener("click", (event) => (state.played ||= !!event.target.closest(".st-key-scene-play")), options);
  window.addEventListener("keydown", (event) => {
    const step = bar.isConnected && direction(event, data.presenting);
    if (!step) return;
    event.preventDefault();
    event.stopPropagation();
    if (event.repeat) return;
    if (step > 0) forward(state);
    else button("previous")?.click();
  }, options);

  // The stage and the first screen give up the room that the bar takes.
  state.sizing?.disconnect();
  state.sizing = new ResizeObserver(() => document.body.style.setProperty("--scene-height", `${bar.offsetHeight}px`));
  state.sizing.observe(bar);

  const mark = parentElement.querySelector("[data-drawn]") ?? parentElement.appendChild(document.createElement("span"));
  mark.dataset.drawn = "true";
}

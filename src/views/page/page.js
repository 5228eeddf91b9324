// Runs in the report. It reads what the page holds, and writes only text.
const [grid, detail, search, found] = ["grid", "detail", "search", "found"].map((id) => document.getElementById(id));
const cells = [...grid.children];
const blocks = [...document.querySelectorAll("details, tbody tr[id]")];
let current;

function select(cell, reveal = true) {
  if (!cell) return;
  current?.removeAttribute("aria-selected");
  current = cell;
  cell.setAttribute("aria-selected", "true");
  grid.setAttribute("aria-activedescendant", cell.id);
  detail.textContent = cell.title;
  if (reveal) cell.scrollIntoView({ block: "nearest" });
}

function openAnswer() {
  const block = document.getElementById(current?.dataset.in?.split(" ")[0]);
  if (!block) return;
  block.open = true;
  (block.querySelector("summary") ?? block).focus();
}

/** The nearest cell that the search has left in, going this way. */
function step(from, by) {
  for (let at = from + by; cells[at]; at += by) if (!cells[at].classList.contains("out")) return cells[at];
}

grid.addEventListener("focus", () => current || select(step(-1, 1), false));
grid.addEventListener("click", ({ target }) => target !== grid && select(target));
grid.addEventListener("dblclick", openAnswer);
grid.addEventListener("keydown", (event) => {
  const columns = getComputedStyle(grid).gridTemplateColumns.split(" ").length;
  const at = cells.indexOf(current);
  const moves = {
    ArrowRight: [at, 1],
    ArrowLeft: [at, -1],
    ArrowDown: [at, columns],
    ArrowUp: [at, -columns],
    Home: [-1, 1],
    End: [cells.length, -1],
  };
  if (event.key === "Enter") openAnswer();
  else if (Object.hasOwn(moves, event.key)) select(step(...moves[event.key]));
  else return;
  event.preventDefault();
});

search.addEventListener("input", () => {
  const wanted = search.value.trim().toLowerCase();
  const holds = (text) => text.toLowerCase().includes(wanted);
  // A variant says what it adds. The lines that it removes, or shares, are the baseline's.
  const said = (block) => [...block.querySelectorAll(".said, .added")].map((part) => part.textContent).join("\n");
  const saying = new Set(blocks.filter((block) => holds(said(block))).map(({ id }) => id));
  const wantedBlocks = new Set(saying);
  let count = 0;
  for (const cell of cells) {
    const ids = cell.dataset.in?.split(" ") ?? [];
    const matches = holds(cell.title) || ids.some((id) => saying.has(id));
    cell.classList.toggle("out", !matches);
    if (!matches) continue;
    count++;
    for (const id of ids) wantedBlocks.add(id);
  }
  for (const block of blocks) block.hidden = wanted !== "" && !wantedBlocks.has(block.id);
  found.textContent = wanted === "" ? "" : `${count} of ${cells.length} tasks`;
});

document.addEventListener("keydown", (event) => {
  if (event.key === "/" && event.target !== search) search.focus();
  else if (event.key === "Escape") {
    search.value = "";
    search.dispatchEvent(new Event("input"));
  } else if (event.key === "Enter" && event.target === search) {
    select(step(-1, 1));
    grid.focus();
  } else return;
  event.preventDefault();
});

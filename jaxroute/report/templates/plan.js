// Choosing a route marks it on the map, in the list and in the timeline, and shows a copy of its sheet.
// Choosing a consignment does that for both of its routes, and marks its trunk.
const panel = document.getElementById("chosen");
const hint = [...panel.children];
let chosen = null;

// A row of the timeline stands for all trips of its vehicle.
function stands(element, route) {
  const first = Number(element.dataset.route);
  return first <= route && route < first + Number(element.dataset.trips ?? 1);
}

function choose(target) {
  const source = target.closest("[data-route], [data-follows]");
  if (!source && !target.closest("#map")) return;
  const choice = source?.dataset.route ?? source;
  chosen = !choice || choice === chosen ? null : choice;
  const routes = chosen === null ? [] : (source.dataset.follows ?? chosen).split(" ").map(Number);
  for (const element of document.querySelectorAll("[data-route]")) {
    const isChosen = routes.some((route) => stands(element, route));
    element.classList.toggle("chosen", isChosen);
    if (element.hasAttribute("aria-pressed")) element.setAttribute("aria-pressed", isChosen);
  }
  for (const row of document.querySelectorAll("[data-follows]")) row.classList.toggle("chosen", row === chosen);
  for (const line of document.querySelectorAll("#map .trunk")) {
    line.classList.toggle("chosen", line.dataset.trunk === chosen?.dataset?.trunk);
  }
  // A long timeline scrolls by itself, and the page must not jump.
  const row = document.querySelector(".row.chosen");
  if (row && !row.contains(target)) row.parentElement.scrollTop = row.offsetTop - 60;
  const sheets = routes.flatMap((route) => [...document.getElementById(`sheet-${route}`).cloneNode(true).children]);
  panel.replaceChildren(...(sheets.length ? sheets : hint));
}

document.addEventListener("click", (event) => choose(event.target));
document.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target.matches("[data-follows]")) choose(event.target);
});

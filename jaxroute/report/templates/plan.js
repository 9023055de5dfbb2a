// Choosing a route marks it on the map, in the list and in the timeline, and shows a copy of its sheet.
const panel = document.getElementById("chosen");
const hint = [...panel.children];
let chosen = null;

// A row of the timeline stands for all trips of its vehicle.
function stands(element, route) {
  const first = Number(element.dataset.route);
  return first <= route && route < first + Number(element.dataset.trips ?? 1);
}

document.addEventListener("click", (event) => {
  const route = event.target.closest("[data-route]")?.dataset.route;
  if (route === undefined && !event.target.closest("#map")) return;
  chosen = route === undefined || route === chosen ? null : route;
  for (const element of document.querySelectorAll("[data-route]")) {
    const isChosen = chosen !== null && stands(element, Number(chosen));
    element.classList.toggle("chosen", isChosen);
    if (element.hasAttribute("aria-pressed")) element.setAttribute("aria-pressed", isChosen);
  }
  // A long timeline scrolls by itself, and the page must not jump.
  const row = document.querySelector(".row.chosen");
  if (row && !row.contains(event.target)) row.parentElement.scrollTop = row.offsetTop - 60;
  const sheet = document.getElementById(`sheet-${chosen}`);
  panel.replaceChildren(...(sheet ? sheet.cloneNode(true).children : hint));
});

// What the lists and boxes of a view were set to when it was left, so that it comes back as it was.
// They all have autocomplete="off": a browser would put their values back without telling the page.

const CHOICES = `lowermost choices ${location.pathname}`;
const valueOf = (control) =>
  control.type === "checkbox" ? control.checked : control.matches("select") ? control.selectedOptions[0]?.text : control.value;

function keepChoices(ids) {
  window.addEventListener("pagehide", () => {
    try {
      sessionStorage.setItem(CHOICES, JSON.stringify(Object.fromEntries(ids.map((id) => [id, valueOf(element(id))]))));
    } catch {} // a browser may keep nothing for a page on disk
  });
}

function restoreChoices(ids) {
  let kept = {};
  try {
    kept = JSON.parse(sessionStorage.getItem(CHOICES)) ?? {};
  } catch {}
  for (const control of ids.filter((id) => id in kept).map(element)) {
    if (control.type === "checkbox") control.checked = kept[control.id];
    else if (control.matches("select")) chooseLabel(control, kept[control.id]);
    else control.value = kept[control.id];
  }
}

// Choose the option of this label, if the list has one.
function chooseLabel(select, label) {
  const option = [...select.options].find(({ text }) => text === label);
  if (option) option.selected = true;
}

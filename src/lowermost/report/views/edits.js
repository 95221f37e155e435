// The edits made on this page. In the saved table they follow those in force, since later lines win.
// The browser keeps each one until a run has put it in force, so that it outlasts the page and shows in other tabs.

const KEPT = `lowermost edit ${location.pathname} `, UNSAVED = `lowermost unsaved ${location.pathname}`;
// A checksum of the table in force.
const IN_FORCE = [...DATA.lines.join("\n")].reduce((sum, letter) => (Math.imul(sum, 31) + letter.codePointAt(0)) | 0, 0);

function pickIn(event, index) {
  return { event: event.name, ...Object.fromEntries(Object.entries(event.picks).map(([name, column]) => [name, column[index]])) };
}

function pickNamed([name, station, pair]) {
  const event = DATA.events.find((event) => event.name === name);
  const index = event?.picks?.pair.findIndex((own, k) => own === pair && event.picks.station[k] === station) ?? -1;
  return index < 0 ? null : pickIn(event, index);
}

// Whether a pick already is as an edit would make it.
function isInForce(edit, pick) {
  const fate = edit.accepted ? pick.accepted : pick.reason === "vetoed";
  return fate && (edit.residual === undefined || edit.residual === pick.residual);
}

class Edits {
  constructor() {
    this.made = new Map();
    this.unsaved = false;
    this.isKept = true; // until the browser refuses
    this.recall();
  }

  inStorage(use) {
    try {
      if (this.isKept) use(localStorage);
    } catch {
      this.isKept = false;
    }
  }

  recall() {
    this.inStorage((storage) => {
      const made = new Map();
      for (const name of Object.keys(storage).filter((name) => name.startsWith(KEPT)).sort()) {
        const edit = JSON.parse(storage.getItem(name)), pick = pickNamed(edit.names);
        if (pick && edit.table !== IN_FORCE && isInForce(edit, pick)) storage.removeItem(name);
        else if (pick) made.set(this.key(pick), edit);
      }
      this.made = made;
      this.unsaved = storage.getItem(UNSAVED) === String(IN_FORCE) || [...made.values()].some((edit) => !edit.saved);
    });
  }

  key(pick) {
    return [pick.event, pick.station, pick.pair].map((name) => DATA.cells[name]).join(",");
  }

  // The pick as the next run will have it.
  applied(pick) {
    const edit = this.made.get(this.key(pick));
    if (!edit) return pick;
    const moved = edit.residual === undefined ? {} : { residual: edit.residual, sigma: 1 };
    return { ...pick, ...moved, accepted: edit.accepted, reason: edit.accepted ? "" : "vetoed", pending: true };
  }

  canMove(pick) {
    return !pick.reason.startsWith("no such ray");
  }

  canAccept(pick) {
    return this.canMove(pick) && this.applied(pick).residual !== null;
  }

  // Make this the edit under a key, or take that edit back if there is none.
  put(key, edit) {
    const wasSaved = this.made.get(key)?.wasSaved;
    if (edit) this.made.set(key, edit);
    else if (!this.made.delete(key)) return;
    this.unsaved = true;
    this.inStorage((storage) => {
      if (edit) storage.setItem(KEPT + key, JSON.stringify(edit));
      else storage.removeItem(KEPT + key);
      if (!edit && wasSaved) storage.setItem(UNSAVED, IN_FORCE); // the saved table still holds it
    });
  }

  change(pick, values) {
    const key = this.key(pick), names = [pick.event, pick.station, pick.pair];
    this.put(key, { ...this.made.get(key), ...values, names, table: IN_FORCE, saved: false });
  }

  veto(pick) {
    this.change(pick, { accepted: false });
  }

  accept(pick) {
    if (this.canAccept(pick)) this.change(pick, { accepted: true });
  }

  // Returns why not, if the pick cannot go there.
  move(pick, residual) {
    if (!this.canMove(pick)) return `${pick.station} has no such ray, so its pick cannot be moved.`;
    if (!(Math.abs(residual) <= DATA.largest)) {
      return `${pick.station} is not moved: give a residual between -${DATA.largest} and ${DATA.largest} s.`;
    }
    this.change(pick, { accepted: true, residual: Number(residual.toFixed(2)) });
  }

  undo(pick) {
    this.put(this.key(pick), undefined);
  }

  table() {
    const lines = [...DATA.lines];
    for (const [names, edit] of this.made) {
      if (edit.residual !== undefined) lines.push(`${names},override,${edit.residual},,`);
      if (!edit.accepted || edit.residual === undefined) lines.push(`${names},${edit.accepted ? "accept" : "veto"},,,`);
    }
    return lines.join("\n") + "\n";
  }

  save() {
    this.recall();
    const link = document.createElement("a");
    // Spreadsheets need the byte-order mark to read UTF-8.
    link.href = URL.createObjectURL(new Blob(["\ufeff", this.table()], { type: "text/csv" }));
    link.download = DATA.file;
    link.click();
    for (const [key, edit] of this.made) this.put(key, { ...edit, saved: true, wasSaved: true });
    this.inStorage((storage) => storage.removeItem(UNSAVED));
    this.unsaved = false;
  }
}

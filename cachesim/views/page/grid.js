// The table of the array, and the marks on it.

const table = byId("array");
const userHeads = range(K).map((user) => make("th", `${user + 1}`));
const rowHeads = range(F).map(rowHead);
const cellElements = data.rows.map((labels) => labels.map((label) => cellElement(label, data.names)));
const elementAt = ([row, user]) => cellElements[row][user];

function cellElement(label, names) {
  if (label === 0) return make("td.star", STAR);
  const element = make("td", names[label]);
  element.style.setProperty("--hue", (label * 222.5) % 360); // the golden angle keeps nearby labels apart
  return element;
}

function rowHead(row) {
  const head = make("th", `${row + 1}`);
  if (isProduct) head.append(make("span.tuple", tupleText(tupleOf(row))));
  head.scope = "row";
  return head;
}

function drawArray() {
  const spans = [...firstUsers, K];
  const overUsers = firstUsers.map((first, place) => {
    const head = make("th", isProduct ? `users of base ${place + 1}` : "user");
    head.colSpan = spans[place + 1] - first;
    return head;
  });
  const body = make("tbody", range(F).map((row) => make("tr", rowHeads[row], cellElements[row])));
  table.append(make("thead", make("tr", make("th"), overUsers), make("tr", make("th", "packet"), userHeads)), body);
  table.classList.add("cells");
  // A small array is drawn large enough for the back of a room.
  table.style.setProperty("--cell", `${Math.floor(Math.max(24, Math.min(72, 540 / F, 500 / K)))}px`);

  for (const user of data.userEdges) {
    for (const row of range(F)) elementAt([row, user]).classList.add("new-base");
  }
  for (const row of range(F).slice(1)) {
    const periods = data.rowPeriods.filter((period) => row % period === 0);
    if (periods.length) body.rows[row].classList.add(periods.includes(data.rowPeriods.at(-1)) ? "new-block" : "new-period");
  }
  for (const cell of failingCells) elementAt(cell).classList.add("failing");
}

/** The cell that an event is on, or null. */
function cellOf(event) {
  const element = event.target.closest("td");
  return element && [element.parentElement.sectionRowIndex, element.cellIndex - 1];
}

function writeLabels(asTuples) {
  for (const cell of slots.flat()) {
    elementAt(cell).textContent = asTuples ? labelTupleText(originOf(cell)) : data.names[labelAt(cell)];
  }
}

let marks = [];

function mark(element, kind) {
  element.classList.add(kind);
  marks.push([element, kind]);
}

function clearMarks() {
  for (const [element, kind] of marks) element.classList.remove(kind);
  marks = [];
  byId("rectangle").hidden = true;
}

function markSlot(cell) {
  for (const member of slots[labelAt(cell)]) {
    mark(elementAt(member), "member");
    mark(rowHeads[member[0]], "member");
    mark(userHeads[member[1]], "member");
  }
  const uncached = uncachedPartners(cell);
  for (const [row] of uncached) mark(elementAt([row, cell[1]]), "uncached");
  if (uncached.length) drawRectangle(cell, uncached[0]);
}

function drawRectangle(corner, opposite) {
  const frame = byId("frame").getBoundingClientRect();
  const [a, b] = [corner, opposite].map((cell) => elementAt(cell).getBoundingClientRect());
  const left = Math.min(a.left, b.left);
  const top = Math.min(a.top, b.top);
  byId("rectangle").hidden = false;
  Object.assign(byId("rectangle").style, {
    left: `${left - frame.left}px`,
    top: `${top - frame.top}px`,
    width: `${Math.max(a.right, b.right) - left}px`,
    height: `${Math.max(a.bottom, b.bottom) - top}px`,
  });
}

const reveal = (cell) => elementAt(cell).scrollIntoView({ block: "nearest", inline: "nearest" });

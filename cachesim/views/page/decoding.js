// One user rebuilds its file, a slot at a time. Step 0 is its cache, and each later step is one packet that it lacks.

const MAX_FILE = 999999;

const missingRows = (user) => range(F).filter((row) => !isStar([row, user]));

/** One file number for each user, or null. */
function parseDemand(text) {
  const words = text.split(/[\s,]+/).filter((word) => word !== "");
  const isFile = (word) => /^\d+$/.test(word) && Number(word) >= 1 && Number(word) <= MAX_FILE;
  return words.length === K && words.every(isFile) ? words.map(Number) : null;
}

/** A made-up byte that stands for a packet. */
function packetByte(file, row) {
  const mixed = Math.imul(file, 0x9e3779b1) ^ Math.imul(row + 1, 0x85ebca6b);
  return Math.imul(mixed ^ (mixed >>> 15), 0xc2b2ae35) >>> 24;
}

const xorOf = (cells, demand) => cells.reduce((sum, [row, user]) => sum ^ packetByte(demand[user], row), 0);

/** Whether the slot and the cache give this cell's packet. A packet that is twice in a slot cancels itself. */
function decodes(cell, demand) {
  const left = new Set();
  for (const [row, user] of uncachedPartners(cell)) {
    const packet = `${demand[user]},${row}`;
    if (!left.delete(packet)) left.add(packet);
  }
  return left.size === 0;
}

function showStep(user, step, demand) {
  const missing = missingRows(user);
  byId("progress").textContent = `step ${step} of ${missing.length}`;
  byId("back").setAttribute("aria-disabled", step === 0);
  byId("next").setAttribute("aria-disabled", step === missing.length);
  mark(userHeads[user], "source");
  if (step === 0) showCache(user, missing, demand);
  else showSlotStep([missing[step - 1], user], demand);
  showFile(user, missing.slice(0, step), demand);
}

function showCache(user, missing, demand) {
  const cached = range(F).filter((row) => isStar([row, user]));
  for (const row of cached) mark(elementAt([row, user]), "crossing");
  for (const row of missing) mark(elementAt([row, user]), "member");
  const held = cached.length ? `The stars in its column say that it has cached ${listed("packet", cached)} of every file.` : "It has cached nothing.";
  const rest = missing.length ? "Each label in the column names the slot that brings one of the other packets." : "It needs no slot.";
  byId("step").replaceChildren(make("h2", `User ${user + 1} asks for file ${demand[user]}`), make("p", held), make("p", rest));
}

function showSlotStep(cell, demand) {
  const [row, user] = cell;
  const label = labelAt(cell);
  const cached = partners(cell).filter(([other]) => isStar([other, user]));
  markSlot(cell);
  mark(elementAt(cell), "current");
  for (const [other] of cached) mark(elementAt([other, user]), "crossing");

  const line = (kind, sign, name, byte, remark) =>
    make(`tr.${kind}`, make("td", sign), make("td", name), make("td.bits", byte.toString(2).padStart(8, "0")), make("td.quiet", remark));
  const sent = xorOf(slots[label], demand);
  const lines = [line("sent", "", slotSymbol(label), sent, "from the broadcast")];
  for (const term of cached.slice(0, MOST_LISTED)) {
    lines.push(line("term", XOR, packetSymbol(demand[term[1]], term[0], "cached"), xorOf([term], demand), "from its cache"));
  }
  const unlisted = cached.slice(MOST_LISTED);
  if (unlisted.length) lines.push(line("term", XOR, `${unlisted.length} more`, xorOf(unlisted, demand), "from its cache"));

  const result = sent ^ xorOf(cached, demand);
  const succeeds = decodes(cell, demand);
  if (succeeds) lines.push(line("total", "=", packetSymbol(demand[user], row, "wanted"), result, "the packet that it lacked"));
  else lines.push(line("total", "=", "?", result, "still mixed with what it has not cached"));
  byId("step").replaceChildren(
    make("h2", `Packet ${row + 1} from slot ${data.names[label]}`),
    slotEquation(cell, demand),
    make("table.sum", lines),
    succeeds ? make("p.quiet", "Each packet is shown as one made-up byte.") : whyItFails(cell),
  );
}

function showFile(user, tried, demand) {
  const states = range(F).map((row) => (isStar([row, user]) ? "cached" : "missing"));
  for (const row of tried) states[row] = decodes([row, user], demand) ? "decoded" : "lost";
  const count = (state) => states.filter((own) => own === state).length;
  const known = count("cached") + count("decoded");
  const title = known === F ? `File ${demand[user]} is complete` : `File ${demand[user]}: ${known} of ${F} packets`;
  const keys = ["cached", "decoded", "lost"].filter(count).map((state) => [make(`span.key.${state}`, `${count(state)} ${state}`), " "]);
  byId("file").replaceChildren(
    make("h2", title),
    make("div.packets", states.map((state, row) => make(`span.${state}`, `${row + 1}`))),
    make("p.quiet", keys),
  );
}

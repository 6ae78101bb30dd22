// What a cell means: its slot, the stars that make it decodable, and its star rows.

function showCell(cell, demand) {
  const [row, user] = cell;
  mark(elementAt(cell), "current");
  if (isStar(cell)) {
    mark(rowHeads[row], "member");
    mark(userHeads[user], "member");
    byId("slot").replaceChildren(
      make("h2", "A star"),
      make("p", `User ${user + 1} caches packet ${row + 1} of every file, before any demand is known.`),
    );
    return;
  }

  const label = labelAt(cell);
  const users = usersOf(label);
  const rows = starRows(label);
  markSlot(cell);
  for (const star of crossingStars(label)) mark(elementAt(star), "crossing");
  for (const starRow of rows) {
    mark(rowHeads[starRow], "star-row");
    for (const served of users) mark(elementAt([starRow, served]), "star-row");
  }
  byId("slot").replaceChildren(
    make("h2", `Slot ${data.names[label]} is sent for ${listed("user", users)}`),
    slotEquation(cell, demand),
    uncachedPartners(cell).length ? whyItFails(cell) : whyItDecodes(cell, demand),
    make("p", make("span.key.star-row", "Star rows"), " ", starRowsText(rows)),
    make("p.quiet", symbol("W", "n,j"), ` is packet j of file n. ${demandText(cell, demand)}`),
  );
}

function whyItDecodes(cell, demand) {
  const [row, user] = cell;
  const others = partners(cell).map(([other]) => other);
  if (!others.length) return make("p", `The slot is one packet, which user ${user + 1} takes as it is.`);
  return make(
    "p",
    make("span.key.crossing", "Crossing stars"),
    ` User ${user + 1} has cached ${listed("packet", others)}, so it cancels the other ${plural(others.length, "term")}`,
    " and is left with ",
    packetSymbol(demand[user], row),
    ".",
  );
}

function whyItFails(cell) {
  const [row, user] = cell;
  const [otherRow, otherUser] = uncachedPartners(cell)[0];
  const held = data.names[labelAt([otherRow, user])];
  let fault = `Row ${otherRow + 1}, user ${user + 1} holds ${held}, where the rectangle needs a star.`;
  if (otherRow === row) fault = `The label is twice in row ${row + 1}.`;
  if (otherUser === user) fault = `The label is twice in the column of user ${user + 1}.`;
  return make(
    "p.bad",
    make("b", "C3 fails. "),
    `${fault} User ${user + 1} cannot decode packet ${row + 1}: the slot also carries packet ${otherRow + 1}`,
    ` of user ${otherUser + 1}'s file, which it has not cached.`,
  );
}

function starRowsText(rows) {
  if (!rows.length) return "None: no row has a star in all of this slot's columns.";
  return `All of this slot's columns have a star in ${listed("row", rows)}.`;
}

function demandText([, user], demand) {
  const isUsual = demand.every((file, index) => file === index + 1);
  return isUsual ? "User k asks for file k." : `User ${user + 1} asks for file ${demand[user]}.`;
}

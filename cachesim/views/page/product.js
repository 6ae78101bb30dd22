// The bases of a product with their phi, and where a cell of the product comes from.

const baseViews = data.bases.map((base, place) => {
  const cells = base.rows.map((labels) => labels.map((label) => cellElement(label, base.names)));
  const heads = base.rows.map((_, row) => make("th", `${row + 1}`));
  // The stars repeat every n rows, so phi uses only the first n.
  const lists = base.B.map((labels) => make("th.B", labels.map((label) => base.names[label]).join(", ")));
  const users = base.rows[0].map((_, user) => make("th", `${firstUsers[place] + user + 1}`));
  const scroller = make(
    "div",
    make(
      "table.cells",
      make("tr", make("th"), users, make("th.B", "\u03c6 sends here")),
      cells.map((elements, row) => make("tr", heads[row], elements, lists[row] ?? [])),
    ),
  );
  const figure = make("figure", make("figcaption", make("b", `Base ${place + 1} `), base.title), scroller);
  return { figure, scroller, cells, heads, lists };
});

function drawBases() {
  byId("product").hidden = false;
  byId("as-tuples").hidden = false;
  for (const view of baseViews) byId("bases").append(view.figure);
}

function showOrigin(cell) {
  const origin = originOf(cell);
  baseViews.forEach((view, place) => {
    const row = place === origin.place ? origin.baseRow : origin.tuple[place];
    for (const element of [view.heads[row], ...view.cells[row]]) {
      if (!element.matches("td:not(.star)")) mark(element, "source");
    }
    view.scroller.scrollTop = view.heads[row].offsetTop - view.scroller.clientHeight / 2;
  });
  const own = baseViews[origin.place];
  mark(own.cells[origin.baseRow][origin.baseUser], "current");

  const block = F > blockRows ? ` in block ${blockOf(cell[0]) + 1}` : "";
  const row = [`Row ${cell[0] + 1} is `, make("span.key.source", tupleText(origin.tuple)), `${block}: one row of each base. `];
  const where = `Base ${origin.place + 1} has ${origin.label ? origin.base.names[origin.label] : "a star"}`;
  const found = `${where} for user ${cell[1] + 1} in its row ${origin.baseRow + 1}`;
  if (origin.label === 0) {
    byId("origin").replaceChildren(make("p", row, `${found}, and the product copies it.`));
    return;
  }
  markBaseLabel(origin, own);
  byId("origin").replaceChildren(make("p", row, `${found}.`), labelStory(origin, labelAt(cell)));
}

function markBaseLabel(origin, view) {
  mark(view.heads[origin.starRow], "star-row");
  mark(view.lists[origin.starRow], "star-row");
  origin.base.rows.forEach((labels, row) => {
    const user = labels.indexOf(origin.label);
    if (user >= 0) {
      mark(view.cells[row][user], "member");
      mark(view.cells[origin.starRow][user], "star-row");
    }
  });
}

function labelStory(origin, label) {
  const stacked = origin.copy ? ` This block uses copy ${origin.copy + 1} of the base, which makes it number ${origin.mu + 1}.` : "";
  return make(
    "p",
    `\u03c6 sends label ${origin.base.names[origin.label]} to its `,
    make("span.key.star-row", `star row ${origin.starRow + 1}`),
    `, as number ${origin.position + 1} in that row's list.${stacked}`,
    ` Write the star row at place ${origin.place + 1} of the tuple, and append the number: `,
    make("b", labelTupleText(origin)),
    `. That is slot ${data.names[label]}.`,
  );
}

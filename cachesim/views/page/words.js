// Elements and phrases. Strings only ever become text nodes, so a label cannot be read as markup.

const MOST_LISTED = 16;
const STAR = "\u2217";
const XOR = "\u2295";

const byId = (id) => document.getElementById(id);

/** An element, from "tag.class.class" and its children, which may be nested in lists. */
function make(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  for (const child of children.flat(Infinity)) element.append(child);
  return element;
}

const plural = (count, noun) => (count === 1 ? noun : `${noun}s`);

/** "user 1", "users 1 and 3" or "users 1, 2 and 5", from numbers that count from 0. */
function listed(noun, indices) {
  const words = indices.slice(0, MOST_LISTED).map((index) => `${index + 1}`);
  if (indices.length > MOST_LISTED) words.push(`${indices.length - MOST_LISTED} more`);
  const last = words.pop();
  return words.length ? `${noun}s ${words.join(", ")} and ${last}` : `${noun} ${last}`;
}

const tupleText = (tuple) => `(${tuple.map((row) => row + 1).join(",")})`;
const labelTupleText = (origin) => `${tupleText(origin.labelTuple).slice(0, -1)}; ${origin.mu + 1})`;

const symbol = (letter, subscript, kind = "plain") => make(`span.math.${kind}`, make("i", letter), make("sub", subscript));
const slotSymbol = (label) => symbol("X", data.names[label]);
const packetSymbol = (file, row, kind) => symbol("W", `${file},${row + 1}`, kind);

/** The slot of a cell as an XOR of packets, coloured by what the cell's user can do with each. */
function slotEquation(cell, demand) {
  const label = labelAt(cell);
  const terms = slots[label].slice(0, MOST_LISTED).map(([row, user]) => {
    let kind = isStar([row, cell[1]]) ? "cached" : "lacking";
    if (sameCell([row, user], cell)) kind = "wanted";
    return packetSymbol(demand[user], row, kind);
  });
  if (slots[label].length > MOST_LISTED) terms.push(`${slots[label].length - MOST_LISTED} more`);
  return make("p.equation", slotSymbol(label), terms.map((term, index) => [index ? ` ${XOR} ` : " = ", term]));
}

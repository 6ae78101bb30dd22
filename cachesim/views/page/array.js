// The array and its mathematics. Rows and users count from 0, a cell is [row, user], and label 0 is a star.

const data = JSON.parse(document.getElementById("data").textContent);
const F = data.rows.length;
const K = data.rows[0].length;
const range = (count) => Array.from({ length: count }, (_, index) => index);
const distinct = (items) => [...new Set(items)];

const labelAt = ([row, user]) => data.rows[row][user];
const isStar = (cell) => labelAt(cell) === 0;
const sameCell = (a, b) => a[0] === b[0] && a[1] === b[1];
const failingCells = data.failing.map((position) => [Math.floor(position / K), position % K]);

// slots[label] lists the label's cells, in order of user.
const slots = data.names.map(() => []);
for (const user of range(K)) {
  for (const row of range(F)) {
    if (!isStar([row, user])) slots[labelAt([row, user])].push([row, user]);
  }
}

const usersOf = (label) => distinct(slots[label].map(([, user]) => user));
const rowsOf = (label) => distinct(slots[label].map(([row]) => row));

/** The other cells of this cell's slot. */
const partners = (cell) => slots[labelAt(cell)].filter((other) => !sameCell(other, cell));

/** The partners whose packet this cell's user has not cached. C3 asks that there be none. */
const uncachedPartners = (cell) => partners(cell).filter(([row]) => !isStar([row, cell[1]]));

/** The stars at which the rows and the columns of a label cross. */
function crossingStars(label) {
  const users = usersOf(label);
  return rowsOf(label).flatMap((row) => users.map((user) => [row, user])).filter(isStar);
}

/** The rows that have a star in every column of a label. */
function starRows(label) {
  const users = usersOf(label);
  return range(F).filter((row) => users.every((user) => isStar([row, user])));
}

// A product's row is a block, and one row of each base. The first base varies fastest.

const isProduct = data.bases.length > 0;
const firstUsers = [0, ...data.userEdges];
const blockRows = data.bases.reduce((rows, base) => rows * base.n, 1);
const blockOf = (row) => Math.floor(row / blockRows);

function tupleOf(row) {
  let rest = row;
  return data.bases.map((base) => {
    const own = rest % base.n;
    rest = Math.floor(rest / base.n);
    return own;
  });
}

/** The cell of a base that a product's cell comes from. For a label, also its star row and the tuple that it becomes. */
function originOf([row, user]) {
  const place = firstUsers.findLastIndex((first) => first <= user);
  const base = data.bases[place];
  const tuple = tupleOf(row);
  // A base with fewer blocks than the product is stacked, and each copy's labels follow the last copy's in B.
  const copy = Math.floor(blockOf(row) / base.lam);
  const baseRow = (blockOf(row) % base.lam) * base.n + tuple[place];
  const baseUser = user - firstUsers[place];
  const label = base.rows[baseRow][baseUser];
  const origin = { place, base, tuple, copy, baseRow, baseUser, label };
  if (label === 0) return origin;
  const starRow = base.B.findIndex((labels) => labels.includes(label));
  const position = base.B[starRow].indexOf(label);
  const mu = copy * base.B[starRow].length + position;
  return { ...origin, starRow, position, mu, labelTuple: tuple.with(place, starRow) };
}

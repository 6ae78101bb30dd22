"""The page in headless Chromium. What it marks and says is compared with the plain model."""

import random
import re
from functools import reduce
from operator import xor

import model
import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.select import Select

import cachesim as cs
from cachesim.cli.main import main
from cachesim.pda.labelled import LabelledArray

MARKED = """
const marked = (kind) => [...document.querySelectorAll(`#array td.${kind}`)].map(
  (cell) => [cell.parentElement.sectionRowIndex, cell.cellIndex - 1]);
"""
POINT_AT_EVERY_CELL = """
const kinds = ["current", "member", "crossing", "star-row", "uncached"];
return [...document.querySelectorAll("#array td")].map((cell) => {
  cell.dispatchEvent(new MouseEvent("mousemove", { bubbles: true }));
  const seen = Object.fromEntries(kinds.map((kind) => [kind, marked(kind)]));
  for (const id of ["slot", "origin"]) seen[id] = document.getElementById(id).textContent;
  return { ...seen, text: cell.textContent, rectangle: !document.getElementById("rectangle").hidden };
});
"""


class Tab:
    def __init__(self, browser, folder):
        self.browser = browser
        self.path = folder / "page.html"

    def open(self, scheme):
        cs.write_pda(scheme, self.path)
        self.browser.get(self.path.as_uri())

    def __getitem__(self, selector):
        return self.browser.find_element("css selector", selector)

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map((element) => element.textContent)"
        return self.browser.execute_script(script, selector)

    def cell(self, row, user):
        return self[f"#array tbody tr:nth-child({row + 1}) td:nth-of-type({user + 1})"]

    def point_at(self, row, user):
        ActionChains(self.browser, duration=0).move_to_element(self.cell(row, user)).perform()

    def press(self, *keys):
        ActionChains(self.browser).send_keys(*keys).perform()

    def marked(self, kind):
        return {tuple(cell) for cell in self.browser.execute_script(MARKED + "return marked(arguments[0])", kind)}

    def every_cell(self):
        """What the page shows when each cell is pointed at, by (row, user)."""
        return {tuple(seen["current"][0]): seen for seen in self.browser.execute_script(MARKED + POINT_AT_EVERY_CELL)}


@pytest.fixture
def tab(browser, tmp_path):
    yield Tab(browser, tmp_path)
    assert browser.get_log("browser") == []  # no script error, and no request that the page's policy refused


def broken_array():
    rng = random.Random(3)
    return model.renamed([[rng.choice([0, 0, 0, 0, 0, 1, 2, 3, 4, 5]) for _ in range(5)] for _ in range(6)])


@pytest.mark.parametrize(
    "array",
    [model.EXAMPLE_1, model.mn(5, 2), model.random_pda(random.Random(1), 7, 6), broken_array(), [[0]], [[1, 1, 2]]],
    ids=["example", "mn", "irregular", "broken", "star", "row"],
)
def test_every_cell_shows_its_slot_its_crossing_stars_and_its_star_rows(tab, array):
    tab.open(array)
    failing = model.undecodable(array)
    assert tab.marked("failing") == failing and tab["#verdict"].is_displayed() == bool(failing)
    shown = tab.every_cell()
    assert len(shown) == len(array) * len(array[0])
    for (row, user), seen in shown.items():
        label = array[row][user]
        cells = model.cells_by_label(array).get(label, [])
        star_rows = [j for j in range(len(array)) if label and model.is_star_row(array, j, label)]
        expected = {
            "member": set(cells),
            "crossing": {(j, k) for j, _ in cells for _, k in cells if not array[j][k]},
            "star-row": {(j, k) for j in star_rows for _, k in cells},
            "uncached": {(j, user) for j, k in cells if (j, k) != (row, user) and array[j][user]},
        }
        assert {kind: set(map(tuple, seen[kind])) for kind in expected} == expected
        assert seen["rectangle"] == ("C3 fails" in seen["slot"]) == ((row, user) in failing)
        assert seen["text"] == (str(label) if label else "∗")


def test_the_mouse_and_the_keyboard_move_through_the_array(tab):
    tab.open(cs.cyclic(2))
    tab.point_at(0, 2)
    assert tab.marked("member") == {(0, 2), (2, 1)}
    assert "Slot 3 is sent for users 2 and 3" in tab["#slot"].text
    tab.press(Keys.TAB, Keys.ARROW_RIGHT, Keys.ARROW_RIGHT, Keys.ARROW_DOWN)
    assert tab.marked("current") == {(1, 3)} and tab.browser.switch_to.active_element == tab.cell(1, 3)

    tab.cell(3, 1).click()
    tab.point_at(0, 0)
    assert tab.marked("current") == {(3, 1)}
    tab.press(Keys.ESCAPE)
    tab.point_at(1, 1)
    assert "User 2 caches packet 2" in tab["#slot"].text


def test_a_user_decodes_step_by_step(tab):
    array, demand, user = model.mn(4, 2), [3, 1, 3, 7], 1
    tab.open(array)
    tab["#show-decoding"].click()
    tab["#demand"].clear()
    tab["#demand"].send_keys("3,1,3")
    assert "Give 4 file numbers" in tab["#demand-help"].text
    tab["#demand"].send_keys(",7")
    Select(tab["#user"]).select_by_visible_text("2")
    assert "3 of 6 packets" in tab["#file"].text
    for row in (j for j in range(6) if array[j][user]):
        tab["#next"].click()
        cells = sorted((k, j) for j, k in model.cells_by_label(array)[array[row][user]])
        others = [f"W{demand[k]},{j + 1}" for k, j in cells if k != user]
        assert tab.texts(".sum .math") == [f"X{array[row][user]}", *others, f"W1,{row + 1}"]
        assert reduce(xor, (int(bits, 2) for bits in tab.texts(".sum .bits"))) == 0
    assert "File 1 is complete" in tab["#file"].text
    tab.press(Keys.ARROW_RIGHT, Keys.ARROW_LEFT)
    assert tab["#progress"].text == "step 2 of 3"


def test_a_broken_array_opens_at_its_failing_rectangle(tab):
    assert main(["build", str(model.DATA / "arrays/broken.csv"), "-o", str(tab.path)]) == 0
    tab.browser.get(tab.path.as_uri())
    assert "user 2 cannot decode 1 packet" in tab["#verdict"].text
    box, first, last = (element.rect for element in (tab["#rectangle"], tab.cell(0, 1), tab.cell(2, 2)))
    expected = [first["x"], first["y"], last["x"] + last["width"], last["y"] + last["height"]]
    assert [box["x"], box["y"], box["x"] + box["width"], box["y"] + box["height"]] == pytest.approx(expected, abs=1.5)
    tab["#show-decoding"].click()
    tab.press(Keys.ARROW_RIGHT * 3)
    assert tab.texts("#file .packets .lost") == ["3"] and "3 of 4 packets" in tab["#file"].text


def test_the_worked_product(tab):
    tab.open("product(cyclic(g=2), m=2)")
    tab.point_at(6, 1)
    assert tab.texts("#array .tuple")[:5] == ["(1,1)", "(2,1)", "(3,1)", "(4,1)", "(1,2)"]
    assert tab.marked("new-base") == {(row, 4) for row in range(16)}
    assert tab.texts("#array .new-block .tuple") == ["(1,2)", "(1,3)", "(1,4)"]
    assert tab.texts("#bases th.B")[1:5] == ["2", "3", "4", "1"] and tab.texts("#bases td.current") == ["3"]
    assert re.search(
        r"Row 7 is \(3,2\).*label 3 to its star row 2.*\(2,2; 1\). That is slot 6", tab["#origin"].text, re.S
    )


@pytest.mark.parametrize(
    "expression",
    [
        "product(lift(mn(3, 2)), cyclic(1), cyclic(1))",
        "product(group(cyclic(1), 2), uncoded(3, 1))",
        "scheme_c(3, 2, 1)",
    ],
)
def test_tuples_name_the_labels_of_a_product(tab, expression):
    scheme = cs.read_scheme(expression)
    tab.open(scheme)
    tab["#as-tuples input"].click()
    tuples = {}
    for (row, user), seen in tab.every_cell().items():
        if label := scheme.pda.array[row, user]:
            assert tuples.setdefault(label, seen["text"]) == seen["text"] and seen["text"] in seen["origin"]
    # Labels are numbered by their tuples, the last base first and mu last.
    numbers = [[int(number) for number in re.findall(r"\d+", tuples[label])] for label in range(1, scheme.S + 1)]
    keys = [(*reversed(rows), mu) for *rows, mu in numbers]
    assert keys == sorted(set(keys))


def test_labels_and_names_stay_text(tab):
    labels = ["</script><i>a</i>", "<!--<script>", "$data&amp;${x}", "<b>"]
    name = "<i>$style&lt;<!--.csv"
    pda = cs.PDA(LabelledArray(cs.cyclic(2).pda.array, labels, f"folder/{name}"))
    tab.open(pda)
    assert tab.texts("#array td")[2:8] == [labels[2], labels[0], labels[1], "∗", "∗", labels[3]]
    assert tab["h1"].text == tab.browser.title == name and labels[0] in tab["#slot h2"].text
    tab.open(cs.product(pda, m=2))
    assert tab.texts("#bases th.B")[1:5] == [*labels[1:], labels[0]] and name in tab["#bases figcaption"].text


def test_a_notebook_shows_it_in_a_frame(tab):
    tab.path.write_text("<meta charset=utf-8>" + cs.explore(cs.mn(3, 1))._repr_html_(), encoding="utf-8")
    tab.browser.get(tab.path.as_uri())
    tab.browser.switch_to.frame(0)
    tab.cell(1, 2).click()
    assert tab["#slot h2"].text == "Slot 3 is sent for users 2 and 3"
    tab.browser.switch_to.default_content()


def test_a_large_array_is_refused_before_it_is_built(tmp_path):
    with pytest.raises(cs.LimitError, match="up to 32768 cells.*1855967520 x 34.*png"):
        cs.write_pda(cs.mn(34, 15), tmp_path / "a.html")
    assert not list(tmp_path.iterdir())
    assert not re.search(r"https?:|\bsrc=|\bhref=", cs.explore(cs.mn(181, 1)).html)

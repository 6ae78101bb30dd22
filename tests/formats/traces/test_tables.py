import bz2
import csv
import gzip
import io
import lzma
import random
import zipfile
from collections import Counter

import pytest
import zstandard

import cachesim as cs

IDS = ["a", "7", "b", "7", "é", "a", "7", "07", "b", "a", "7", "c"]


def trace(tmp_path, data, files=3, column=None):
    (tmp_path / "t").write_bytes(data if isinstance(data, bytes) else data.encode())
    return cs.read_trace(tmp_path / "t", files, column)


def table(between, head="time{}item\n"):
    return head.format(between) + "".join(f"{n}{between}{item}\n" for n, item in enumerate(IDS))


@pytest.mark.parametrize(
    ("data", "column"),
    [("\n".join(IDS), None), ("item\n" + "\r\n".join(IDS), None), ("# my ids\n\n" + "\n\n".join(IDS), None),
     ("Requests of one day\n" + "\n".join(IDS), None), ("lbn\n" + "\n".join(IDS), "lbn"),
     *((table(between), None) for between in (",", ";", "\t", "|", " ", ", ", "   ")),
     (table(",", "# time{}item\n"), None), (table(" ", "#time{}obj\n"), "OBJ"), (table(",", ""), 2),
     (table(",", "A trace of ours\n\nwhen{}what\n"), "what"), (table(",", "Title,\n,\nwhen{}what\n"), "2"),
     (table(";", "sep=;\ntime{}item\n"), None), (table(",").replace("\n", ",\n"), None),
     *((table(",").encode(encoding), None) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
     (gzip.compress(table(",").encode(), mtime=0), "item")],
)  # fmt: skip
def test_as_people_save_it(tmp_path, data, column):
    found = trace(tmp_path, data, column=column)
    assert (found.items, found.total, found.skipped_share) == (("7", "a", "b"), 12, 0.25)
    assert found.requests.tolist() == [1, 0, 2, 0, 1, 0, 2, 1, 0]


def test_rank_is_by_count_and_then_by_text(tmp_path, either_way):
    rng = random.Random(0)
    ids = [f"{rng.choice('aZé～😀')}{int(rng.paretovariate(0.3))}" for _ in range(2000)]
    counts = Counter(ids)
    ranked = sorted(counts, key=lambda item: (-counts[item], item))[:400]
    found = trace(tmp_path, "\n".join(ids), 400)
    assert list(found.items) == ranked
    assert [ranked[file] for file in found.requests] == [item for item in ids if item in ranked]


def zipped(*files):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as opened:
        for number, data in enumerate(files):
            opened.writestr(f"{number}.csv", data)
    return archive.getvalue()


@pytest.mark.parametrize(
    ("name", "pack"),
    [("gzip", gzip.compress), ("xz", lzma.compress), ("bzip2", bz2.compress), ("zstd", zstandard.compress)],
)
def test_packed_in_several_parts_or_cut_short(read, name, pack):
    data = table(",").encode()
    found = read(pack(data[:20]) + pack(data[20:]))
    assert (found.asked, found.reading.format) == (IDS, f"table with commas, {name}")
    with pytest.raises(cs.InputError, match="damaged"):
        read(pack(data)[:-9])


def test_zip(read):
    assert read(zipped(table(","))).asked == IDS


@pytest.mark.parametrize(
    ("text", "settings", "asked"),
    [(table("::"), {"separator": "::"}, IDS), (table("~|~"), {"separator": "~|~"}, IDS),
     (table("'"), {"separator": "'"}, IDS), (table("\t"), {"separator": "tab"}, IDS),
     ("u::item::t\n1::a::2\n1::b::3\n", {}, ["a", "b"]), ("ns::a\nns::b\n", {}, ["ns::a", "ns::b"]),
     ("a b\nc d\n", {"separator": "none"}, ["a b", "c d"]),
     ("1 a so\n2 b so on\n3 a and so forth\n4 c x y z w\n", {"separator": " ", "column": 2}, list("abac")),
     (',0\n0,x\n1,y\n2,x\n', {}, list("xyx")), ('"","x"\n"1","p"\n"2","q"\n', {}, list("pq")),
     ("when,url,agent\n1,/a,Box (x; y)\n2,/b,Box (x; y)\n", {}, ["/a", "/b"]),
     ("id,asset_id,time\n1,p,5\n2,p,6\n3,q,7\n", {}, list("ppq")),
     ("video_id,video_name\n1,x\n1,x\n2,y\n", {}, list("112")),
     ("5 GET /a 200\n6 GET /b 200\n", {}, ["/a", "/b"]),
     ("host,path\nx,/a\ny,/a\n", {"column": "host+path"}, ["x /a", "y /a"]),
     ('time,request\n1,GET /a HTTP/1.1\n2,GET /a HTTP/2.0\n3,HEAD /0 HTTP/1.1\n', {}, ["/a", "/a", "/0"]),
     ("time,item\n1,a\n2,b\n3,a\ntime,item\n# later\n4,c\n", {"column": "item"}, list("abac")),
     ("Requests, one day\nurl,title\n/a,x\n/b,y\n", {}, ["/a", "/b"]),
     ("page;x\npage;x\nhome;x\npage;x\n", {"column": 1}, ["page", "page", "home", "page"]),
     ("| time | url |\n|---|:-:|\n| 1 | /a |\n| 2 | /b |\n", {}, ["/a", "/b"]),
     ("url,page\n/a,1\n/b,1\n", {}, ["/a", "/b"]), ("# item\nvideo\nhome\n", {}, ["video", "home"]),
     ("a\n#7\nb\nb\n", {}, ["a", "#7", "b", "b"]), ("a\rb\ra\r", {}, list("aba")),
     ('item,title\na,"x\nb,y"z\nc,w\n', {}, list("abc")),
     ('item,title\na,"Stray\nb,x\nc,y\nd,12"\ne,z\n', {}, list("abcde")),
     ('title,item\n"say \\"a, b\\"",p\nx,q\n', {}, list("pq")),
     ('item,title\n"a\nb",x\nc,"one\ntwo,three\nfour"\nd,y\n', {}, ["a\nb", "c", "d"])],
)  # fmt: skip
def test_separators_quotes_and_columns(read, either_way, text, settings, asked):
    found = read(text, **settings)
    assert (found.asked, found.reading.left_out) == (asked, 0)


@pytest.mark.parametrize("seed", range(6))
def test_what_a_csv_writer_wrote(read, either_way, seed):
    rng = random.Random(seed)
    words = ["a", "b,c", 'd"e', "f;g", "h i", "é\tj", "k'l", "m\nn", "%", "NULL"]
    rows = [[str(n), rng.choice(words), rng.choice(words)] for n in range(150)]
    text = io.StringIO()
    quoting = [csv.QUOTE_MINIMAL, csv.QUOTE_ALL][seed % 2]
    csv.writer(text, delimiter=",;\t"[seed % 3], quoting=quoting).writerows([["time", "item", "title"], *rows])
    assert read(text.getvalue()).asked == [row[1] for row in rows]


def test_a_few_damaged_lines_are_located(read, either_way, caplog):
    lines = ["time,item,size", *(f"{n},i{n % 7},5" for n in range(300))]
    damage = {20: "19,i", 90: "89,,5", 150: '149,"i3,5', 200: "soon,only,5", 250: "\0\0\0", 300: "1,2,3,4"}
    for number, line in damage.items():
        lines[number - 1] = line
    found = read("\n".join(lines), find=["time"])
    assert [line for line, _ in found.reading.first_left_out] == list(damage)
    assert found.times.tolist() == [n for n in range(300) if n + 2 not in damage]
    assert (found.reading.left_out, found.reading.items, found.reading.requests) == (6, 7, 294)
    assert "left out 6 lines" in caplog.text


@pytest.mark.parametrize(
    ("data", "column", "message"),
    [(table(",", "when{}what\n"), None, "1 'when', 2 'what'"), (table(",", ""), None, "2 e.g. 'a'"),
     (table(","), "3", "names no single column"), ("name,file\nx,1\nx,2\n", None, "which column"), ("", None, "empty"),
     (table(",") + "5\n" * 4, None, "4 of 16 lines .*line 14: 1 column"), ("time,item\n", None, "no rows"),
     ("time,item\n1,\n2,\n3,\n4,\n", None, "line 2: column 2 is empty"),
     ("id,what\n" + "".join(f"r{n},a\n" for n in range(30)), None, "30 different values in 30 rows"),
     ("".join(f"{n}~a\n" for n in range(30)), None, "--separator"),
     (b"\x01\0\0\0" * 9, None, "unknown binary format"), (random.Random(0).randbytes(2400), None, "unknown binary"),
     (b"".join(n.to_bytes(4, "big") for n in range(600)), None, "unknown binary"),
     (b"\x80\x04K\x01.", None, "pickle"), (zipped("a", "b"), None, "2 files"), ("x" * 70000, None, "64 KiB")],
    ids=lambda value: ascii(value)[:30],
)  # fmt: skip
def test_what_is_refused(tmp_path, data, column, message):
    with pytest.raises(cs.InputError, match=message):
        trace(tmp_path, data, column=column)

import errno
import os

import pytest

import cachesim as cs
from cachesim.outputs import output

posix = pytest.mark.skipif(os.name != "posix", reason="needs modes and /dev/fd")


def write(path, data=b"new"):
    with output(path) as file:
        file.write(data)


@posix
@pytest.mark.parametrize("mode", [0o600, 0o664, 0o750])
def test_a_replaced_file_keeps_its_mode_and_is_never_more_open(tmp_path, mode):
    (tmp_path / "a").touch()
    (tmp_path / "a").chmod(mode)
    with output(tmp_path / "a") as file:
        assert os.fstat(file.fileno()).st_mode & 0o777 == mode
    assert (tmp_path / "a").stat().st_mode & 0o777 == mode


@posix
def test_a_group_that_cannot_be_kept_does_not_pass_its_rights_to_ours(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError

    (tmp_path / "a").touch()
    (tmp_path / "a").chmod(0o664)
    monkeypatch.setattr(os, "chown", refuse)
    write(tmp_path / "a")
    assert (tmp_path / "a").stat().st_mode & 0o777 == 0o644


def test_a_read_only_file_is_left_alone(tmp_path):
    (tmp_path / "a").touch()
    (tmp_path / "a").chmod(0o444)
    for attempt in (write, lambda path: cs.simulate(cs.mn(2, 1), out=path)):
        with pytest.raises(cs.InputError, match="read-only"):
            attempt(tmp_path / "a")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b""]


@posix
def test_the_bytes_are_synced_before_the_rename_and_the_folder_after(tmp_path, monkeypatch):
    seen = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: seen.append((os.fstat(descriptor), (tmp_path / "a").exists())))
    write(tmp_path / "a")
    (file, had_its_name), (folder, has_its_name) = seen
    assert file.st_size == 3 and not had_its_name
    assert os.path.samestat(folder, tmp_path.stat()) and has_its_name


def test_a_disk_that_fills_at_the_sync_keeps_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    write(tmp_path / "a", b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space") as caught:
        write(tmp_path / "a")
    assert caught.value.filename == str(tmp_path / "a")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


@posix
def test_an_open_descriptor_is_appended_to_by_any_of_its_names(tmp_path):
    (tmp_path / "log").write_bytes(b"old ")
    with (tmp_path / "log").open("ab") as log:
        (tmp_path / "link").symlink_to(f"/dev/fd/{log.fileno()}")
        write(f"/dev/fd/{log.fileno()}", b"one ")
        write(tmp_path / "link", b"two")
        with pytest.raises(cs.InputError, match="regular file"):
            cs.simulate(cs.mn(2, 1), out=tmp_path / "link")
    assert (tmp_path / "log").read_bytes() == b"old one two"


def test_a_file_in_place_of_a_folder_is_named(tmp_path):
    write(tmp_path / "a")
    with pytest.raises(cs.InputError, match="a is a file, not a folder"):
        write(tmp_path / "a/b/c")

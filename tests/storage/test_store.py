import io
import pickle
import random

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ridgepole.errors import MissingError, StorageError
from ridgepole.storage import Store, s3

DATA = random.Random(1).randbytes(5000)
ODD_NAMES = [
    "a b.laz",
    "100%.laz",
    "a%20b.laz",
    "tile[1].LAZ",
    "#1?.laz",
    "서울 {1}+.laz",
    "a~'&=b",
]


def test_any_name_is_taken_literally(store):
    for name in ODD_NAMES:
        store.child(name).put(name, name.encode())
    assert store.names() == sorted(f"{name}/{name}" for name in ODD_NAMES)
    for name in ODD_NAMES:
        store.move(f"{name}/{name}", name + "!")
        assert store.get(name + "!") == name.encode()


def test_reading_creates_nothing(tmp_path):
    store = Store(tmp_path / "absent")
    assert (store.child("a").names(), store.exists("b")) == ([], False)
    with pytest.raises(FileNotFoundError, match="absent/b: no such file"):
        store.get("b")
    store.delete(["b"])
    store.clear()
    assert not list(tmp_path.iterdir())


def test_ranges_behave_as_slices(store):
    store.put("data", DATA)
    file = store.file("data")

    @settings(suppress_health_check=list(HealthCheck))
    @given(st.lists(st.tuples(st.integers(0, 6000), st.integers(0, 6000)), min_size=1, max_size=4))
    def check(spans):
        wanted = [DATA[start:end] for start, end in spans]
        assert file.read_ranges(*zip(*spans, strict=True), gap=100) == wanted
        assert file.read(*spans[0]) == store.get("data", *spans[0]) == wanted[0]
        assert store.get("data", spans[0][0]) == DATA[spans[0][0] :]

    check()


def test_a_reader_seeks(store):
    store.put("data", DATA)
    with pickle.loads(pickle.dumps(store.file("data"))).open(buffer=64) as reader:
        reader.seek(-10, io.SEEK_END)
        assert reader.read(100) == DATA[-10:]
        reader.seek(7)
        assert (reader.read(3), reader.tell(), reader.read()) == (DATA[7:10], 10, DATA[10:])
    with store.file("data").on_disk() as path:
        assert path.read_bytes() == DATA


def test_long_streams_and_files_are_stored(store, tmp_path, monkeypatch):
    monkeypatch.setattr(s3, "_LARGEST_COPY", 1000)
    store.put("long", (DATA * 200 for _ in range(18)))
    store.move("long", "moved/long")
    assert b"".join(store.stream("moved/long")) == DATA * 3600
    (tmp_path / "source").write_bytes(DATA)
    store.put("copy", tmp_path / "source")
    store.put("empty", b"")
    assert store.sizes() == {"copy": 5000, "empty": 0, "moved/long": 18_000_000}


def test_a_write_that_fails_leaves_the_old_content_and_nothing_else(store, tmp_path):
    def blocks():
        yield b"new"
        raise KeyError

    store.put("a/file", b"old")
    with pytest.raises(KeyError):
        store.put("a/file", blocks())
    assert store.get("a/file") == b"old"
    assert [path.name for path in tmp_path.rglob("*") if path.is_file()] in ([], ["file"])


def test_a_prefix_is_a_folder(store):
    for name in ("a/1", "a/b/2", "ab/3"):
        store.put(name, b"x")
    assert store.names("a") == ["a/1", "a/b/2"]
    store.delete(["a/b/2", "never/there"])
    store.clear("a")
    assert store.names() == ["ab/3"]
    with pytest.raises(MissingError):
        store.move("a/1", "c")


def test_the_version_changes_with_the_content(store):
    store.put("file", b"one")
    before = store.file("file")
    store.put("other", DATA * 100)
    store.put("file", b"two")
    assert store.file("file").version != before.version


@pytest.mark.parametrize("name", ["../out", "a/../../out", "/etc/x", "a//b", "a\0"])
def test_a_name_cannot_leave_the_store(tmp_path, name):
    with pytest.raises(StorageError, match="is not a name inside"):
        Store(tmp_path / "store").put(name, b"x")


def test_a_system_error_names_the_file_and_the_cause(tmp_path):
    (tmp_path / "file").write_text("")
    with pytest.raises(StorageError, match=r"^cannot write .*/file/x: not a directory$"):
        Store(tmp_path / "file").put("x", b"")

import pytest

from ridgepole.errors import InputError
from ridgepole.storage import Access, find, list_level, normalize
from ridgepole.storage.access import ForbiddenError

NAMES = ["a.laz", "b.las", "t[1].laz", "t1.laz", "x/c.laz", "x/y/d.laz", "._a.laz", ".git/e.laz"]


def test_files_folders_and_globs(store):
    for name in NAMES:
        store.put(name, b"x")
    cases = {
        "a.laz": ["a.laz"],
        "x/": ["x/c.laz", "x/y/d.laz"],
        "?.la[sz]": ["a.laz", "b.las"],
        "*/*.laz": ["x/c.laz"],
        "**/[a-d].laz": ["a.laz", "x/c.laz", "x/y/d.laz"],
        "t[1].laz": ["t[1].laz"],
        "t[0-9].laz": ["t1.laz"],
    }
    for pattern, names in cases.items():
        assert [f.url for f in find(f"{store.url}/{pattern}")] == [
            f"{store.url}/{n}" for n in names
        ]
    folders, files = list_level(store.url)
    assert (folders, len(files)) == ([f"{store.url}/x"], 4)
    with pytest.raises(InputError, match=r"\*\.e57: no file matches"):
        find(f"{store.url}/*.e57")
    with pytest.raises(InputError, match=r"z\.laz: no such file or folder"):
        find(f"{store.url}/z.laz")


def test_a_glob_in_a_folder_with_brackets_and_a_circle_of_links(tmp_path):
    folder = tmp_path / "survey [2024]"
    folder.mkdir()
    (folder / "a.laz").write_text("x")
    (folder / "again").symlink_to(folder)
    (folder / "dangling.laz").symlink_to("nowhere")
    assert [file.name for file in find(f"{folder}/**/*.laz")] == ["a.laz"]


@pytest.mark.parametrize(
    "location", ["", "a\0b", "ftp://u:secret@localhost/a", "s3://key:secret@b/a", "s3://b/../c"]
)
def test_other_locations_are_refused_without_their_secrets(location):
    with pytest.raises(InputError) as refusal:
        normalize(location)
    assert "secret" not in str(refusal.value)


def test_access_holds_against_dots_links_and_lookalikes(tmp_path):
    root, other = tmp_path / "root", tmp_path / "root-other"
    root.mkdir()
    other.mkdir()
    (root / "link").symlink_to(other)
    (tmp_path / "alias").symlink_to(root)
    access = Access((str(tmp_path / "alias"), "s3://bucket/open"))
    for allowed in (root, root / "a/../b.laz", root / "*.laz", "s3://bucket/open/a.laz"):
        access.check(str(allowed))
    outside = [other, root / "../x", root / "link/a.laz", root / "link/../x", f"/vsizip/{root}/a"]
    for location in (*outside, "s3://bucket/opened", "s3://bucket", "s3://bucket2/open"):
        with pytest.raises(ForbiddenError):
            access.check(str(location))
        Access().check(str(location))

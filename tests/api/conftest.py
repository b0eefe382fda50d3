import pytest

from tests.support.server import Server

KEY = "key-7Hq2%;x"


@pytest.fixture(scope="session")
def done(server, delft_inputs):
    """The id of a job on Delft that has finished."""
    job = server.submit(delft_inputs)
    assert server.finish(job)["status"] == "successful"
    return job


@pytest.fixture(scope="session")
def strict(tmp_path_factory):
    """A server with a key and tight limits. It starts no job, so they all stay in the queue."""
    folder = tmp_path_factory.mktemp("strict")
    for name in ("open/a.laz", "closed/b.laz"):
        (folder / name).parent.mkdir()
        (folder / name).write_text("points")
    (folder / "open/way-out").symlink_to(folder / "closed")
    limits = {"max_body_bytes": 20_000, "max_upload_bytes": 100_000, "max_vertices": 100}
    running = Server(
        folder, "--allow", folder / "open", api_key=KEY, max_running=0, max_queued=5, **limits
    )
    running.key, running.folder = KEY, folder
    try:
        yield running.ready()
    finally:
        running.stop()


@pytest.fixture
def idle(strict):
    """`strict`, with an empty queue."""
    for job in strict.client.get("/jobs?status=accepted").json()["jobs"]:
        strict.client.delete(f"/jobs/{job['jobID']}")
    return strict

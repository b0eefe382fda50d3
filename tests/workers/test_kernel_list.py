import json
import subprocess
import sys

from ridgepole.workers import kernel_list, kernels
from ridgepole.workers.kernel_list import Listed, group_of, read_list

CALLED = """
import json
from ridgepole.precompile import current_list
from ridgepole.workers.kernel_list import called_kernels

entries = current_list()
for listed in called_kernels():
    assert listed.argument_types() == listed.kernel().signatures, listed.name
print(json.dumps(entries))
"""
MOST_UNLISTED = 0.1  # of the kernels; one worker compiles these while the others wait


def test_the_list_has_the_kernels_that_a_job_calls():
    done = subprocess.run([sys.executable, "-c", CALLED], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    called = json.loads(done.stdout)
    listed = {
        f"{key.partition('/')[0]}/{name}": sorted(map(str, each))
        for key, some in read_list().items()
        for name, each in some
    }
    lacking = [name for name, each in called.items() if listed.get(name) != sorted(map(str, each))]
    assert len(called) > 50
    assert len(lacking) <= MOST_UNLISTED * len(called), "run python -m ridgepole.precompile --list"


def test_entries_that_are_out_of_date_are_passed_over(monkeypatch):
    compiled = []
    entries = [
        Listed("tiling.packing:gone", [["int64"]]),
        Listed("tiling.packing:_extremes", [["tiling.packing:GONE[1C]"]]),
        Listed("tiling.packing:_extremes", [["readonly float32[2C]"]]),
    ]
    monkeypatch.setattr(kernel_list, "read_list", lambda: {"roofs/tiling.packing": entries})
    monkeypatch.setattr(entries[2].kernel(), "compile", compiled.append)
    kernels.compile_listed("roofs/tiling.packing")
    assert [str(kind) for (kind,) in compiled] == ["readonly array(float32, 2d, C)"]


def test_a_kernel_that_only_detection_calls_waits_for_a_job_that_detects():
    modules = read_list()
    for key, group in (
        ("roofs/tiling.packing", "roofs"),
        ("detection/geometry.thinning", "detection"),
    ):
        listed = modules[key][0]
        name, keys = group_of(listed.kernel(), listed.argument_types()[0])
        assert (name, {other.partition("/")[0] for other in keys}) == (group, {group})
        assert group_of(listed.kernel(), ()) == (None, [])

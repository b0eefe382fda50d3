import json
import subprocess
import sys
from pathlib import Path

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
LATE = """
import json, sys
from ridgepole.precompile import current_list
from ridgepole.service.context import Context
from ridgepole.service.processes import processes
from ridgepole.service.runner import run_job
from ridgepole.workers.kernel_list import called_kernels
from tests.support.inline import map_inline

current_list()
warmed = called_kernels()
Context.map, Context.workers, process = map_inline, 1, processes()["reconstruct"]
for values, out in json.loads(sys.argv[1]):
    run_job(process, process.options.parse(values), out, None)
print([listed.name for listed in called_kernels() if listed not in warmed])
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


def test_no_kernel_is_left_to_compile_in_the_middle_of_a_job(delft_inputs, tmp_path):
    mapped = delft_inputs | {"tile_size": 250}
    raw = {"points": mapped["points"], "crs": mapped["crs"], "classes": "ignore"}
    jobs = json.dumps([(mapped, str(tmp_path / "mapped")), (raw, str(tmp_path / "raw"))])
    command = [sys.executable, "-c", LATE, jobs]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.stdout == "[]\n", done.stderr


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

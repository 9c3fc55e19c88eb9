"""why, verify and clean."""

import json
import os
import shutil

import xarray as xr

import pestcore

STUDY = "config/studies/small.yaml"


def test_why_traces_any_output_wherever_it_is(built, tmp_path):
    first = xr.open_zarr(built.results / "small/first.zarr").attrs
    shutil.copy(built.results / "small/figures/picture.png", tmp_path / "Figure 1")
    paths = [
        tmp_path / "Figure 1",
        "results/small/figures/picture.pdf",
        "results/small/second.zarr",
    ]
    for path in paths:
        found = json.loads(built.pestcore("why", "--json", path))
        assert found["runs"]["first"]["config_hash"] == first["config_hash"]
        assert found["runs"]["first"]["config"]["model"]["map"] == {"x": "r * x * (1 - x)"}
        assert found["versions"]["pestcore"] == pestcore.__version__
        assert len(found["code_hash"]) == 64
    assert "max(x[time = 1])" in built.pestcore("why", "results/small/claims.csv")
    assert "figure picture" in built.pestcore("why", "results/index.html")
    assert "holds no provenance" in built.pestcore("why", STUDY, fails=True)


def test_verify_finds_damage_and_the_next_run_repairs_only_that(built):
    contents, blocks = built.contents(), built.finished_blocks()
    assert "6 current" in built.pestcore("verify")
    # Rot that no size or time shows, in the published chunk and in the stored one.
    for chunk in built.results.glob("**/x/c/2/0"):
        before = chunk.stat()
        chunk.write_bytes(chunk.read_bytes()[::-1])
        os.utime(chunk, ns=(before.st_atime_ns, before.st_mtime_ns))
    (built.results / "small/first.zarr/x/c/0").unlink()
    (built.results / "small/figures/picture.pdf").write_text("overwritten")
    report = built.pestcore("verify", fails=True)
    assert "altered: results/small/other.zarr/x/c/2/0" in report
    assert "missing: results/small/first.zarr/x/c/0" in report
    assert "damaged: results/small/figures/picture.png" in report
    assert built.build() == {"other"}
    assert len(built.finished_blocks().items() - blocks.items()) == 1
    assert built.contents() == contents


def test_clean_frees_only_what_no_output_needs(built):
    def entries():
        return {path.name for path in (built.results / ".store").iterdir()}

    original = entries()
    built.edit(STUDY, "until: 10", "until: 11")
    assert "stale: results/small/other.zarr" in built.pestcore("verify", fails=True)
    assert "Nothing to free" in built.pestcore("clean"), "the last good result is still in use"
    built.build()
    built.write("results/small/notes.txt", "mine")
    both, contents = entries(), built.contents()
    assert built.pestcore("clean", "--dry-run").count("would remove") == 2
    assert entries() == both
    built.pestcore("clean")
    assert len(entries()) == len(original)
    assert built.contents() == contents
    assert "Nothing to be done" in built.pestcore("run")
    (built.folder / STUDY).rename(built.folder / "config/studies/renamed.yaml")
    built.pestcore("clean")
    assert built.published() == ["index.html", "small/notes.txt"]


def test_a_newer_format_is_refused_and_left_alone(built):
    built.edit("results/small/first.zarr/zarr.json", '"format_version": 1', '"format_version": 2')
    contents = built.contents()
    for command in (["run"], ["verify"], ["why", "results/small/first.zarr"]):
        assert "is in format 2" in built.pestcore(*command, fails=True)
    assert built.contents() == contents

"""Results that users already have must keep opening. The stored one is never made again."""

import shutil
import warnings
from pathlib import Path

import pytest
import xarray as xr

import pestcore

VERSION_1 = Path(__file__).with_name("format_1.zarr")


@pytest.mark.parametrize("opener", [xr.open_zarr, pestcore.open_result])
def test_version_1_opens(opener):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = opener(VERSION_1).load()
    assert result.format_version == 1
    assert result.x.sel(case="fast").values.tolist() == [1, 3, 9]
    assert result.x.long_name == "mites"
    assert result.status.values.tolist() == [0, 0]


def test_a_newer_version_and_an_unfinished_store_are_refused(tmp_path):
    metadata = shutil.copytree(VERSION_1, tmp_path / "a.zarr") / "zarr.json"
    metadata.write_text(metadata.read_text().replace('"format_version": 1', '"format_version": 2'))
    with pytest.raises(pestcore.InputError, match=r"format 2.*Upgrade pestcore"):
        pestcore.open_result(metadata.parent)
    metadata.unlink()
    with pytest.raises(pestcore.InputError, match="not a finished result"):
        pestcore.open_result(metadata.parent)

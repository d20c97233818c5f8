"""Our classic files, beside those of the netCDF library."""

import netCDF4
import numpy as np
import pytest

from retrieval.formats.common.classic_netcdf import FilledVariable, write_classic

DIMENSIONS = {"time": None, "row": 3, "col": 5}
ATTRIBUTES = {"title": "Ny-Ålesund", "gain": np.float32(1.5), "limits": np.int16([1, 2, 3])}
SCALAR = FilledVariable("base", (), {}, np.array(7, np.int32))
WORD = FilledVariable("word", ("col",), {"units": "1"}, np.frombuffer(b"clear", "S1"))
IMAGE = FilledVariable(
    "image", ("time", "row", "col"), ATTRIBUTES, np.arange(30, dtype=np.int16).reshape(2, 3, 5)
)
CLOCK = FilledVariable("clock", ("time",), {"units": "s"}, np.array([0.5, np.nan]))


@pytest.mark.parametrize(
    "variables", [[SCALAR, WORD], [IMAGE], [CLOCK, SCALAR, IMAGE, WORD]], ids=len
)
def test_the_library_reads_what_was_written(tmp_path, variables):
    write_classic(tmp_path / "a.cdf", DIMENSIONS, variables, ATTRIBUTES)
    with netCDF4.Dataset(tmp_path / "a.cdf") as read:
        read.set_auto_mask(False)
        assert read.file_format == "NETCDF3_CLASSIC"
        assert read.dimensions["time"].isunlimited()
        assert list(read.variables) == [it.name for it in variables]
        np.testing.assert_equal(read.__dict__, ATTRIBUTES)
        for it in variables:
            assert (read[it.name].dimensions, read[it.name].dtype) == (it.dims, it.values.dtype)
            np.testing.assert_array_equal(read[it.name][...], it.values)
            np.testing.assert_equal(read[it.name].__dict__, it.attributes)


def test_values_of_the_wrong_shape_leave_no_file(tmp_path):
    with pytest.raises(ValueError, match="word has the shape"):
        write_classic(tmp_path / "a.cdf", {"col": 4}, [WORD], {})
    assert not list(tmp_path.iterdir())

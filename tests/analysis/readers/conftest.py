import pytest

from thermorig.analysis.inputs.settings import validate
from thermorig.analysis.readers import Column, TableData, read_table


class Data(TableData):
    inner: Column


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")

    def read(content, **keys):
        (folder / "log").write_bytes(content if isinstance(content, bytes) else content.encode())
        data = validate(Data, {"file": "log", "inner": "inner (degC)"} | keys, "case")
        return read_table(data, folder).temperature(data.inner)

    return read

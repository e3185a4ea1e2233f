import numpy as np
import pytest

from thermorig.analysis.inputs.errors import InputError
from thermorig.analysis.readers import FrameData, TableData, read_frames, read_rows, read_table, read_toml

NOISE = np.random.default_rng(0).bytes(3000)
JPEG = b"\xff\xd8\xff\xe1\0\x10Exif\0\0%b\0\0\0\0\0\xff\xda"
KNOWN = {
    "a.irb": (b"\xffIRB\0" + NOISE, "InfraTec.*IRBIS"),
    "renamed.dat": (b"\xffIRB\0" + NOISE, "InfraTec"),
    "a.ravi": (b"RIFF\0\0\0\0AVI ", "Optris.*PIX Connect"),
    "a.BMT": (JPEG % b"abc", "Testo.*IRSoft"),
    "a.is2": (b"PK\3\4" + NOISE, "Fluke.*SmartView"),
    "a.bmp": (b"BM\x20\0\0\0\0\0\0\0" + NOISE, "UNI-T"),
    "plain.bmp": (b"BM\x0a\0\0\0\0\0\0\0", "BMP picture"),
    "a.gbd": (b"$Common\n" + NOISE, "Graphtec.*CSV"),
    "a.csv.gz": (b"\x1f\x8b" + NOISE, "unpack"),
    "klippy.log": (b"Starting\nStats 1.0: gcodein=0 extruder: target=220 temp=22.0 pwm=1.0\n", "Klipper"),
    "heattest.txt": (b"pwm: 100.000 1.000\n100.000 22.000\n101.000 22.000\n", "Klipper"),
}


@pytest.mark.parametrize("name", KNOWN)
def test_a_known_kind_is_named_with_the_export_to_use(tmp_path, name):
    content, message = KNOWN[name]
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_table(TableData(file=name), tmp_path)
    with pytest.raises(InputError, match=message):
        read_frames(FrameData(file=name), tmp_path)


def test_a_folder_of_such_files_and_another_maker_s_jpeg(tmp_path):
    (tmp_path / "a.irb").write_bytes(KNOWN["a.irb"][0])
    with pytest.raises(InputError, match="InfraTec"):
        read_frames(FrameData(file="."), tmp_path)
    (tmp_path / "a.jpg").write_bytes(JPEG % b"DJI")
    with pytest.raises(InputError, match="DJI Thermal SDK"):
        read_frames(FrameData(file="a.jpg"), tmp_path)


@pytest.mark.parametrize(
    "content",
    [
        NOISE,
        NOISE.replace(b"\0", b"\1"),
        b"\xff\xfe" + NOISE,
        np.arange(900, dtype="<u2").tobytes(),
        b"\x89PNG" + NOISE,
    ],
    ids=["noise", "no zeros", "a mark by chance", "levels", "picture"],
)
def test_no_binary_file_is_taken_for_text(tmp_path, content):
    (path := tmp_path / "a.bin").write_bytes(content)
    for read in (read_rows, read_toml, lambda _: read_table(TableData(file="a.bin"), tmp_path)):
        with pytest.raises(InputError, match=r"not a text file|only as frames") as refusal:
            read(path)
        assert "UTF" not in str(refusal.value)


def test_zeros_within_a_log_are_found(tmp_path):
    (tmp_path / "a.csv").write_bytes(b"t,a\n0,20\n1,20\n2,\0\0\0\n3,20\n")
    with pytest.raises(InputError, match="line 4 has zero bytes"):
        read_table(TableData(file="a.csv"), tmp_path)

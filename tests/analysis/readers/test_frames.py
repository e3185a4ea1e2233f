import io
import struct
import sys
import zipfile
from fractions import Fraction
from functools import partial

import av
import h5py
import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from scipy.io import savemat

from support import sample
from thermorig.analysis.inputs.errors import InputError
from thermorig.analysis.inputs.settings import validate
from thermorig.analysis.readers import FrameData, read_frames
from thermorig.analysis.readers.assumptions import collecting

LEVELS = np.random.default_rng(1).integers(29_000, 36_000, (12, 6, 8)).astype(np.uint16)
KELVIN = LEVELS / 100
CELSIUS = KELVIN - 273.15
TIME = np.arange(12) / 4
RATE, CENTIKELVIN = {"frame_rate": "4 Hz"}, {"frame_unit": "cK"}
R1, R2, B, OFFSET = 21106.77, 0.01254526, 1501.0, -7340


def read(path, **keys):
    return read_frames(validate(FrameData, {"file": path.name} | keys, "case"), path.parent)


def signal(kelvin):
    return R1 / (R2 * (np.exp(B / kelvin) - 1)) - OFFSET


def fff(levels, seconds=0.0, order="<", png=False, jpeg_ls=False, emissivity=1.0, window=1.0):
    info = bytearray(0x400)
    struct.pack_into(f"{order}H", info, 0, 2)
    struct.pack_into(f"{order}8f", info, 0x20, emissivity, 0, 293.15, 293.15, 313.15, window, 0, 0.5)
    struct.pack_into(f"{order}3f", info, 0x58, R1, B, 1)
    struct.pack_into(f"{order}if", info, 0x308, OFFSET, R2)
    struct.pack_into(f"{order}II", info, 0x384, 1_700_000_000 + int(seconds), round(seconds % 1 * 1000))
    pixels = np.round(levels).astype(f"{order}u2").tobytes()
    if png:
        Image.fromarray(np.round(levels).astype("u2").byteswap()).save(packed := io.BytesIO(), "PNG")
        pixels = packed.getvalue()
    if jpeg_ls:
        encoder = av.CodecContext.create("jpegls", "w")
        encoder.height, encoder.width, encoder.pix_fmt = *levels.shape, "gray16le"
        pixels = bytes(
            encoder.encode(av.VideoFrame.from_ndarray(np.round(levels).astype("u2"), "gray16le"))[0]
        )
    image = struct.pack(f"{order}3H26x", 2, *levels.shape[::-1]) + pixels
    entries = [(0x20, 128, len(info)), (1, 128 + len(info), len(image))]
    directory = b"".join(struct.pack(f"{order}H10xII12x", *entry) for entry in entries)
    return struct.pack(f"{order}4s16x3I32x", b"FFF\0", 100, 64, 2) + directory + info + image


def jpeg(block):
    pieces = [b"FLIR\0\1\0\0" + block[start : start + 500] for start in range(0, len(block), 500)]
    return (
        b"\xff\xd8" + b"".join(b"\xff\xe1" + struct.pack(">H", len(p) + 2) + p for p in pieces) + b"\xff\xda"
    )


def hdf5(path, attributes=(), userblock=0, **arrays):
    with h5py.File(path, "w", userblock_size=userblock) as file:
        file.update(arrays)
        file[next(iter(arrays))].attrs.update(attributes)
    if userblock:
        with path.open("r+b") as file:
            file.write(b"MATLAB 7.3 MAT-file")


def video(path, frames, codec="ffv1", given="gray16le", stored="gray16le"):
    with av.open(path, "w") as container:
        stream = container.add_stream(codec, Fraction(4))
        stream.height, stream.width, stream.pix_fmt = *frames.shape[1:3], stored
        for frame in frames:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(frame, given)))
        container.mux(stream.encode())


def folder(name, write, frames=CELSIUS):
    def write_all(path):
        path.mkdir()
        (path / "notes.xlsx").touch()
        for index, frame in enumerate(frames):
            write(path / name.format(index, seconds=TIME[index]), frame, index)

    return write_all


def matrices(
    title="", delimiter=",", row="{cells}", decimal=".", encoding="utf-8", frames=CELSIUS, name="shot {}.csv"
):
    def write(path, frame, index):
        cells = (delimiter.join(f"{value:.2f}".replace(".", decimal) for value in line) for line in frame)
        lines = [row.format(cells=text, n=n, label="" if n else "Frame 1") for n, text in enumerate(cells)]
        path.write_text(title.format(seconds=TIME[index]) + "\r\n".join(lines), encoding)

    return folder(name, write, frames)


def lzw(path):
    first, *rest = map(Image.fromarray, LEVELS)
    first.save(path, save_all=True, append_images=rest, compression="tiff_lzw")


def ptw(path):
    header = bytearray(3476)
    struct.pack_into("<4s7x5I", header, 0, b"CED\0", len(header), 1016, 508 + 48, 48, len(LEVELS))
    struct.pack_into("<2H", header, 377, 8, 6)
    clocks = ((86399 + seconds) % 86400 for seconds in TIME)  # across midnight
    starts = (
        bytes([*bytes(80), int(t // 60 % 60), int(t // 3600), int(t % 1 * 100), int(t % 60)]) for t in clocks
    )
    frames = (
        start.ljust(1016, b"\0") + levels.astype("<u2").tobytes()
        for start, levels in zip(starts, LEVELS, strict=True)
    )
    path.write_bytes(header + b"".join(frames))


def in_one_file(title, row="{cells}"):
    def write(path):
        lines = []
        for number, (seconds, frame) in enumerate(zip(TIME, CELSIUS, strict=True), 1):
            lines += title.format(seconds=seconds, number=number).splitlines()
            for n, line in enumerate(frame):
                cells = ",".join(f"{value:.3f}" for value in line)
                lines.append(row.format(cells=cells, label="" if n else f"Frame {number}"))
        path.write_text("\n".join(lines) + "\n", "utf-8")

    return write


def cells(path):
    array = np.empty((1, len(CELSIUS)), object)
    array[0] = list(CELSIUS)
    savemat(path, {"ir": array, "t": TIME, "notes": np.array(["a", "b"], object)}, do_compression=True)


def cells_73(path):
    hdf5(path, userblock=512, t=TIME[None], **{f"#refs#/{n}": frame.T for n, frame in enumerate(CELSIUS)})
    with h5py.File(path, "r+") as file:
        references = [[file[f"#refs#/{n}"].ref] for n in range(len(CELSIUS))]
        file.create_dataset("ir", data=references, dtype=h5py.ref_dtype).attrs["MATLAB_class"] = np.bytes_(
            "cell"
        )


IRBIS = (
    "[Settings]\nTempUnit=K\nParams.Rec.Date=2021-10-12\nParams.Rec.Time=13:48:{seconds:06.3f}\n\n"
    "[MeasDefs]\nL1=24,09;23,61;24,67;1,06;0,19\n\n[Data]\n"
)
RESEARCHIR = "Filename = a.seq\nUnits = Temperature (F)\nTime = 093:13:45:{seconds:09.6f}\nPreset = 0\n\n"
FORMS = {
    "a.npz": (lambda p: np.savez(p, time=TIME, frames=LEVELS), CENTIKELVIN),
    "time last.npz": (lambda p: np.savez(p, time_ms=TIME * 1000, T=np.moveaxis(CELSIUS, 0, 2)), {}),
    "a.npy": (lambda p: np.save(p, CELSIUS), RATE),
    "a.mat": (lambda p: savemat(p, {"t": TIME, "ir": np.moveaxis(CELSIUS, 0, 2)}, do_compression=True), {}),
    "v73.mat": (lambda p: hdf5(p, userblock=512, ir=CELSIUS.transpose(0, 2, 1), t=TIME[None]), {}),
    "a.h5": (
        lambda p: hdf5(p, {"units": "K"}, **{"camera/ir": KELVIN, "camera/time": TIME, "time": [1]}),
        {},
    ),
    "packed.nc": (lambda p: hdf5(p, {"units": b"K", "scale_factor": [0.01]}, ir=LEVELS), RATE),
    "a.tif": (lambda p: tifffile.imwrite(p, LEVELS, compression="zlib"), RATE | CENTIKELVIN),
    "imagej.tif": (
        lambda p: tifffile.imwrite(p, LEVELS, imagej=True, metadata={"axes": "TYX", "finterval": 0.25}),
        CENTIKELVIN,
    ),
    "one page.tif": (
        lambda p: tifffile.imwrite(p, LEVELS, imagej=True, truncate=True, metadata={"axes": "TYX"}),
        RATE | CENTIKELVIN,
    ),
    "lzw.tif": (lzw, RATE | CENTIKELVIN),
    "a.mkv": (lambda p: video(p, LEVELS), {"calibration": {"scale": "0.01 K"}}),
    "a.avi": (lambda p: video(p, LEVELS), CENTIKELVIN),
    "a.seq": (lambda p: p.write_bytes(b"".join(map(fff, signal(KELVIN), TIME))), {}),
    "padded.seq": (
        lambda p: p.write_bytes(
            b"".join(fff(signal(k), t, ">") + bytes(9) for k, t in zip(KELVIN, TIME, strict=True))
        ),
        {},
    ),
    "jpegs": (folder("IR_{}.jpg", lambda p, k, i: p.write_bytes(jpeg(fff(signal(k), TIME[i]))), KELVIN), {}),
    "pngs": (folder("{}.png", lambda p, f, i: Image.fromarray(f).save(p), LEVELS), RATE | CENTIKELVIN),
    "commas": (matrices(), RATE),
    "decimal commas": (matrices(delimiter=";", row="{cells};", decimal=",", encoding="utf-16"), RATE),
    "spaces": (matrices(delimiter="  "), RATE),
    "numbered": (matrices(",0,1,2,3,4,5,6,7\n", row="{n},{cells}"), RATE),
    "labelled": (matrices("File:,a.jpg\nUnit: °C\n\n", row="{label},{cells}", encoding="cp1252"), RATE),
    "irbis": (matrices(IRBIS, ";", decimal=",", frames=KELVIN), {}),
    "named by time": (matrices(name="{seconds:g}.txt"), {}),
    "named with a unit": (matrices(name="shot {seconds:g}s.txt"), {}),
    "labelled.csv": (in_one_file("", "{label},{cells}"), RATE),
    "apart.csv": (in_one_file("\n"), RATE),
    "headed.csv": (in_one_file("Frame {number}"), RATE),
    "timed.csv": (in_one_file("Time = 13:45:{seconds:06.3f}"), {}),
    "cells.mat": (cells, {}),
    "cells v73.mat": (cells_73, {}),
    "a.ptw": (ptw, CENTIKELVIN),
    "a.csq": (lambda p: p.write_bytes(b"".join(map(partial(fff, jpeg_ls=True), signal(KELVIN), TIME))), {}),
    "titled": (matrices(RESEARCHIR, frames=CELSIUS * 1.8 + 32), {}),
}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    root = tmp_path_factory.mktemp("frames")
    for name, (write, _) in FORMS.items():
        write(root / name)
    return root


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_frames_in_any_order(saved, name):
    frames = read(saved / name, **FORMS[name][1])
    np.testing.assert_allclose(frames.time, TIME, atol=1e-6)
    np.testing.assert_allclose(list(frames), KELVIN, atol=0.004)
    np.testing.assert_allclose([frames.read(7), frames.read(2)], KELVIN[[7, 2]], atol=0.004)


def test_region_and_start(saved):
    frames = read(saved / "a.h5", region={"x": 2, "y": 1, "width": 5, "height": 3}, start="-1 s")
    assert (frames.shape, frames.time[0], frames.time[4]) == ((3, 5), -1, 0)
    np.testing.assert_allclose(frames.read(3), KELVIN[3, 1:4, 2:7], atol=1e-4)


def test_dead_and_saturated_pixels_have_no_value(tmp_path):
    np.save(tmp_path / "a.npy", np.array([[0, 65535, 30000], [30000] * 3], np.uint16))
    assert np.isnan(read(tmp_path / "a.npy", **CENTIKELVIN).read(0)[0]).tolist() == [True, True, False]


@pytest.mark.parametrize("name", ["a.mp4", "a.avi"])
def test_compressed_video_seeks_to_the_right_frame(tmp_path, name):
    ramp = np.arange(40, 200, dtype=np.uint8)[:, None, None] + np.zeros((32, 32), np.uint8)
    video(tmp_path / name, ramp, "libx264", "gray", "yuv420p")
    frames = read(tmp_path / name, calibration={"scale": "1 K", "offset": "250 K"})
    in_order = np.array([frame.mean() for frame in frames])
    np.testing.assert_allclose(in_order, 290 + np.arange(160), atol=3)
    np.testing.assert_allclose(frames.time, np.arange(160) / 4)
    assert [frames.read(index).mean() for index in (5, 150, 77)] == in_order[[5, 150, 77]].tolist()


def test_flir_emissivity_window_and_png(tmp_path):
    scene = 320 + np.add.outer(np.arange(6.0), np.arange(8.0))
    seen = 0.7 * (0.8 * signal(scene) + 0.2 * signal(303.15)) + 0.3 * signal(313.15)
    (tmp_path / "a.jpg").write_bytes(jpeg(fff(seen, png=True, emissivity=0.95, window=0.7)))
    frames = read(tmp_path / "a.jpg", emissivity=0.8, reflected="30 degC")
    np.testing.assert_allclose(frames.read(0), scene, atol=0.01)


def test_real_flir_files():
    picture = read(sample("flir/IR_2412.jpg")).read(0) - 273.15
    assert picture.shape == (480, 640)
    assert [picture[0, 0], picture.min(), picture.max()] == pytest.approx([23.7344, 22.736, 35.250], abs=1e-3)
    frames = read(sample("flir/SampleSEQ.seq"))
    assert frames.time == pytest.approx([0, 3.97], abs=0.005)
    assert frames.read(0)[0, :3] - 273.15 == pytest.approx([22.46279, 22.24723, 22.10131], abs=1e-4)


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("a.npz", {}, "whole numbers with no unit; set frame_unit"),
        ("a.npz", {"frame_unit": "degC"}, "cannot be in degC"),
        ("a.npy", {"frame_unit": "K"} | RATE, "cannot be in K"),
        ("a.npy", {}, "set frame_rate"),
        ("a.h5", {"frame_unit": "degC"}, "the file says K"),
        ("a.h5", {"dataset": "camera/IR"}, "did you mean 'camera/ir'"),
        ("a.h5", {"time": "time"}, "1 times for frames"),
        ("a.h5", {"emissivity": 0.9}, "FLIR files only"),
        ("a.h5", {"region": {"x": 5, "y": 0, "width": 5, "height": 1}}, "region"),
        ("a.seq", CENTIKELVIN, "its own calibration"),
        ("nothing*.csv", {}, "no files of frames"),
    ],
)
def test_wrong_or_missing_keys(saved, name, keys, message):
    with pytest.raises(InputError, match=message):
        read(saved / name, **keys)


def claims_a_terabyte(path):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (5000,) * 3}
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("frames.npy", header.getvalue())


def cut_tiff(path):
    tifffile.imwrite(path, CELSIUS, compression="zlib")
    path.write_bytes(path.read_bytes()[:3000])


COLOUR = np.zeros((2, 16, 16, 3), np.uint8) + np.array([200, 40, 10], np.uint8)
REFUSED = {
    "two.npz": (lambda p: np.savez(p, a=CELSIUS, b=KELVIN), "set dataset to one of 'a', 'b'"),
    "axes.npy": (lambda p: np.save(p, np.moveaxis(CELSIUS, 0, 2)[:, :, :11]), "set time_axis"),
    "pickle.npz": (lambda p: np.savez(p, frames=CELSIUS.astype(object)), "not a readable"),
    "bomb.npz": (claims_a_terabyte, "limit is 2,000 MB"),
    "huge.png": (lambda p: p.write_bytes(b"\x89PNG" + bytes(12) + struct.pack(">II", 10**5, 10**5)), "limit"),
    "cut.tif": (cut_tiff, "not a readable"),
    "colour.tif": (lambda p: tifffile.imwrite(p, COLOUR), "in colour"),
    "colour.mkv": (lambda p: video(p, COLOUR, "ffv1", "rgb24", "yuv420p"), "in colour"),
    "list.avi": (lambda p: p.write_text("ffconcat version 1.0\nfile other.avi\n", "ascii"), "not a readable"),
    "plain.jpg": (lambda p: Image.fromarray(COLOUR[0]).save(p), "no FLIR radiometric data"),
    "counts.csv": (lambda p: p.write_text("Units = Counts, raw\n1.5,2\n3,4\n", "ascii"), "in 'Counts'"),
    "ragged.csv": (lambda p: p.write_text("1.5,2,3\n3,4\n5,6,7\n5,6,7\n", "ascii"), "line 2 has 2 cells"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_would_be_misread_is_refused(tmp_path, name):
    write, message = REFUSED[name]
    write(tmp_path / name)
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        read(tmp_path / name, **RATE)


def test_faults_in_a_folder(tmp_path):
    matrices()(shots := tmp_path / "shots")
    (shots / "mean.csv").touch()
    with pytest.raises(InputError, match=r'file = "shots/shot \*.csv"'):
        read(shots, **RATE)
    (shots / "shot 3.csv").write_text("20.5,21\n22,23\n", "ascii")
    with pytest.raises(InputError, match=r"frame 4: it has the shape \(2, 2\)"):
        list(read(shots / "shot *.csv", **RATE))
    (shots / "shot 3.csv").unlink()
    with pytest.raises(InputError, match=r"jumps from shot 2.csv to shot 4.csv"):
        read(shots / "shot *.csv", **RATE)


def test_the_error_names_the_missing_extra(saved, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match=r"thermorig\[hdf5\]"):
        read(saved / "a.h5")


@settings(derandomize=True, max_examples=150, deadline=None)
@given(
    st.sampled_from(["a.npz", "a.npy", "a.seq", "a.tif", "a.mkv", "a.csq", "a.ptw", "labelled.csv"]),
    st.integers(0, 1300),
    st.binary(max_size=4),
)
def test_a_damaged_file_gives_frames_or_one_line(saved, tmp_path_factory, name, position, damage):
    raw, path = (saved / name).read_bytes(), tmp_path_factory.mktemp("damaged") / name
    path.write_bytes(raw[:position] + (damage and damage + raw[position + len(damage) :]))
    try:
        frames = read(path, **FORMS[name][1])
        assert all(frame.shape == frames.shape for frame in frames)
    except InputError as error:
        assert len(str(error).splitlines()) == 1


def told(path, **keys):
    with collecting() as assumptions:
        frames = read(path, **keys)
    return frames, " ".join(assumption.text for assumption in assumptions)


@pytest.mark.parametrize("name", ["a.seq", "a.csq", "a.ptw", "labelled.csv", "apart.csv", "timed.csv"])
def test_a_recording_cut_short_keeps_its_whole_frames_and_says_so(saved, tmp_path, name):
    assert "cut short" not in told(saved / name, **FORMS[name][1])[1]
    (tmp_path / name).write_bytes((saved / name).read_bytes()[:-30])
    frames, text = told(tmp_path / name, **FORMS[name][1])
    assert (len(frames), "cut short" in text) == (11, True)


def test_assumed_units_and_times_are_told(saved):
    assert "taken as °C" in told(saved / "a.npy", **RATE)[1]
    assert "names are taken for their times" in told(saved / "named by time")[1]
    assert not told(saved / "irbis")[1]


def test_names_that_only_count_are_no_times(saved):
    with pytest.raises(InputError, match="set frame_rate"):
        read(saved / "pngs", **CENTIKELVIN)


def test_amplitudes_are_no_temperatures(tmp_path):
    (tmp_path / "a.txt").write_text("TempUnit=mK\n[Data]\n1.5;9.25;3.5\n2.5;8.75;4.5\n", "ascii")
    with pytest.raises(InputError, match="cannot be in mK"):
        read(tmp_path / "a.txt")


def test_real_csq_and_ptw_files():
    frames = read(sample("field/flir-csq/SampleCSQ.csq"), emissivity=1.0)
    assert (len(frames), frames.shape, frames.time[-1]) == (7, (768, 1024), pytest.approx(0.2, abs=0.002))
    assert frames.read(0)[0, 0] - 273.15 == pytest.approx(20.74, abs=0.02)
    path = sample("field/cedip-ptw/PyradiSampleMWIR.ptw")
    levels = read_frames(FrameData(file=path.name), path.parent, raw=True)
    assert (len(levels), levels.shape, levels.read(0)[0, 0]) == (100, (64, 69), 6142)

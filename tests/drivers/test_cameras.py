import threading
from fractions import Fraction

import av
import numpy as np
import pytest

from support.wire import Exchanges, ManualClock, hexadecimal, on_both_wires, wait_for
from thermorig.drivers.clock import LockStepClock
from thermorig.drivers.errors import LinkError
from thermorig.drivers.samples import Quality


class CountingClock(ManualClock):
    stamps = 0

    def stamp(self):
        self.stamps += 1
        return self.time


def picture(seed, shape=(6, 10), dtype="<u2"):
    return np.random.default_rng(seed).integers(0, np.iinfo(dtype).max, shape).astype(dtype)


@pytest.fixture
def stream(peer, cleanup):
    """A raw video server, which sends a first frame to whoever connects."""

    def serve(first):
        far = peer(Exchanges())
        far.address = f"tcp://127.0.0.1:{far.port}"
        greeter = threading.Thread(target=far.send, args=[first.tobytes()])
        greeter.start()
        cleanup.callback(greeter.join)
        return far

    return serve


def show(far, clock, *frames):
    expected = clock.stamps + len(frames)
    far.send(b"".join(frame.tobytes() for frame in frames))
    wait_for(lambda: clock.stamps == expected)


@pytest.mark.parametrize(
    ("name", "dtype"), [("gray", "u1"), ("gray16le", "<u2"), ("gray16be", ">u2"), ("gray14le", "<u2")]
)
def test_levels_are_exact_and_the_first_frame_is_dropped(stream, driver, name, dtype):
    clock, far = CountingClock(), stream(picture(0, dtype=dtype))
    camera = driver("video", far.address, clock=clock, size=[10, 6], pixel_format=name)
    assert (camera.take(), clock.stamps) == (([], 0), 0)
    clock.time = 1.5
    show(far, clock, picture(1, dtype=dtype))
    (frame,), dropped = camera.take()
    assert (frame.time, dropped, frame.pixels.dtype.isnative) == (1.5, 0, True)
    assert np.array_equal(frame.pixels, picture(1, dtype=dtype))


def test_colour_becomes_grey(stream, driver):
    colour = np.full((6, 10, 3), 100, np.uint8)
    clock, far = CountingClock(), stream(colour)
    camera = driver("video", far.address, clock=clock, size=[10, 6], pixel_format="rgb24")
    show(far, clock, colour)
    assert np.array_equal(camera.take()[0][0].pixels, colour[..., 0])


async def test_in_lock_step_a_delivered_frame_is_there_to_take(stream, driver):
    clock, far = LockStepClock(), stream(picture(0, (240, 320)))
    camera = driver("video", far.address, clock=clock, pixel_format="gray16le")
    for tick in range(1, 100):
        sent = np.full((240, 320), tick, "<u2")
        await clock.sleep_until(tick)
        await clock.deliver(lambda sent=sent: far.send(sent.tobytes()))
        assert [(frame.time, frame.pixels[-1, -1]) for frame in camera.take()[0]] == [(tick, tick)]


def test_the_oldest_frames_are_dropped_and_counted(stream, driver):
    clock, far = CountingClock(), stream(picture(0))
    camera = driver("video", far.address, clock=clock, size=[10, 6], pixel_format="gray16le")
    show(far, clock, *(np.full((6, 10), count, "<u2") for count in range(300)))
    frames, dropped = camera.take()
    assert ([frame.pixels[0, 0] for frame in frames], dropped) == (list(range(44, 300)), 44)
    assert camera.take() == ([], 0)


def test_silence_is_measured_on_the_clock(stream, driver):
    clock, far = CountingClock(), stream(picture(0))
    camera = driver("video", far.address, clock=clock, size=[10, 6], pixel_format="gray16le")
    clock.time = 4.9
    assert camera.take() == ([], 0)
    clock.time = 6
    with pytest.raises(LinkError, match="no frame for 6 s"):
        camera.take()
    camera.close()
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("video")]


def test_a_cut_stream_gives_its_whole_frames_and_then_fails(stream, driver):
    clock, far = CountingClock(), stream(picture(0))
    camera = driver("video", far.address, clock=clock, size=[10, 6], pixel_format="gray16le")
    far.send(picture(1).tobytes() + picture(2).tobytes()[:50])
    far.hang_up()
    frames = []
    with pytest.raises(LinkError):
        wait_for(lambda: frames.extend(camera.take()[0]))
    assert len(frames) == 1


def test_a_source_that_sends_nothing_does_not_open(peer, driver):
    with pytest.raises(LinkError, match="no frame within"):
        driver("video", f"tcp://127.0.0.1:{peer(Exchanges()).port}", timeout=0.1)


@pytest.mark.parametrize(("size", "rows"), [(None, 120), ([160, 122], 120), ([80, 63], 60)])
def test_lepton_loses_its_telemetry_rows(stream, driver, size, rows):
    sent = picture(0, (size or [160, 120])[::-1])
    clock, far = CountingClock(), stream(sent)
    camera = driver("video", far.address, clock=clock, preset="lepton", **({"size": size} if size else {}))
    show(far, clock, sent)
    assert np.array_equal(camera.take()[0][0].pixels, sent[:rows])
    assert camera.frame_rate == 9


@pytest.fixture
def film(tmp_path):
    with av.open(tmp_path / "film.mkv", "w") as container:
        track = container.add_stream("ffv1", rate=Fraction(5), width=10, height=6, pix_fmt="gray16le")
        for count in range(10):
            container.mux(track.encode(av.VideoFrame.from_ndarray(picture(count), format="gray16le")))
        container.mux(track.encode())
    return str(tmp_path / "film.mkv")


def test_a_file_is_paced_on_the_clock_and_never_starts_over(film, driver):
    clock = ManualClock()
    clock.time = 100.0
    camera = driver("video", film, clock=clock)
    clock.time = 100.5
    frames, _ = camera.take()
    assert ([frame.time for frame in frames], camera.frame_rate) == (pytest.approx([100, 100.2, 100.4]), 5)
    assert np.array_equal(frames[2].pixels, picture(2))
    camera.open()
    clock.time = 200.0
    assert len(camera.take()[0]) == 7
    for action in (camera.take, camera.open):
        with pytest.raises(LinkError, match="file has ended"):
            action()


def test_a_file_that_is_no_video(tmp_path, driver):
    (tmp_path / "notes.mkv").write_bytes(b"notes")
    with pytest.raises(LinkError, match="cannot read the video"):
        driver("video", str(tmp_path / "notes.mkv"))


NO_OP, CORRECT = "6E 00 00 00 00 00 DF BB 00 00", "6E 00 00 0C 00 00 AA DA 00 00"
MANUAL = "6E 00 00 0B 00 02 0F 08 00 00 00 00"
SERIAL = {"6E 00 00 04 00 04 43 FF 00 00 00 00 00 00": "6E 00 00 04 00 04 43 FF 00 00 00 01 10 21"}


@on_both_wires
def test_a10_runs_the_shutter_and_marks_its_frames(peer, stream, driver, wire):
    line = peer(hexadecimal({NO_OP: NO_OP, CORRECT: CORRECT, MANUAL: MANUAL, **SERIAL}), wire)
    clock, far = CountingClock(), stream(picture(0))
    video = {"address": far.address, "size": [10, 6], "pixel_format": "gray16le"}
    camera = driver("a10", line.address, clock=clock, video=video, shutter_period="3 s")
    assert camera.identity.text == "ThermoVision A10, serial number 1, video 10 × 6, 16 bits"
    assert line.heard[-1] == bytes.fromhex(MANUAL)
    marked = []
    for tick in range(1, 15):
        clock.time = tick / 2
        show(far, clock, picture(tick))
        marked += [frame.time for frame in camera.take()[0] if frame.quality is Quality.SHUTTER]
    assert marked == [3.5, 4.0, 6.5, 7.0]
    assert line.heard.count(bytes.fromhex(CORRECT)) == 2
    line.script[bytes.fromhex(CORRECT)] = bytes.fromhex(CORRECT[:-2] + "01")
    clock.time = 9.0
    with pytest.raises(LinkError, match="unreadable"):
        camera.take()

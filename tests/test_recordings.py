"""`softphy decode` on files that NumPy, SciPy and Python's own modules write, and on other programs' headers."""

import gzip
import io
import json
import struct
import subprocess
import tarfile
import zlib

import numpy as np
import pytest
import scipy.io

RATE = 8_000_000
PSDU = bytes.fromhex("02006ae479")
NOON = "2026-03-01T12:00:00"


@pytest.fixture(scope="module")
def x(tmp_path_factory):
    """One frame at -12 dBFS, in noise."""
    folder = tmp_path_factory.mktemp("air")
    pcap = struct.pack("<IHH4I4I", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 195, 0, 0, len(PSDU), len(PSDU)) + PSDU
    command = ["softphy", "encode", "-", "-o", "a.cf32", "--rate", str(RATE)]
    subprocess.run(command, input=pcap, cwd=folder, check=True, capture_output=True)
    clean = np.fromfile(folder / "a.cf32", np.complex64)
    return (clean + 0.01 * np.random.default_rng(1).normal(size=(len(clean), 2)) @ [1, 1j]).astype(np.complex64)


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def pairs(x, full_scale=None, layout="f4"):
    both = np.stack([x.real, x.imag], axis=1)
    return (both if full_scale is None else np.round(both * full_scale)).astype(layout)


def put(name, data):
    with open(name, "wb") as file:
        file.write(data)
    return name


def run(*arguments, **options):
    return subprocess.run(["softphy", "decode", "--json", *arguments], capture_output=True, timeout=120, **options)


def frame(*arguments, rate_is_stated=False, level_dbfs=-12, **options):
    """The one frame that must come, at its true time and level."""
    ran = run(*arguments, **options)
    assert ran.returncode == 0, ran.stderr
    (found,) = map(json.loads, ran.stdout.splitlines())
    assert (found["psdu"], found["fcs_ok"]) == (PSDU.hex(), True)
    assert found["time"] == pytest.approx(200e-6, abs=1e-6)
    assert found["rssi"] == pytest.approx(level_dbfs, abs=0.5)
    assert (b"rate is stated" not in ran.stderr) == rate_is_stated, ran.stderr
    return found


def refusal(*arguments):
    ran = run(*arguments)
    assert ran.returncode == 1
    (message,) = ran.stderr.decode().splitlines()
    return message


ARRAYS = {
    "complex64": lambda x: x,
    "complex128": lambda x: x.astype(complex),
    "big-endian": lambda x: x.astype(">c16"),
    "column": lambda x: x[:, None],
    "pairs": pairs,
    "halves": lambda x: pairs(x, layout="f2"),
    "integer pairs": lambda x: pairs(x, 32768, "i2"),
    "two rows": lambda x: np.ascontiguousarray(pairs(x, 128, "i1").T),
    "two rows in Fortran's order": lambda x: pairs(x).T,
    "two columns in Fortran's order": lambda x: np.asfortranarray(pairs(x, layout=">f8")),
    "interleaved": lambda x: pairs(x, 32768, "i2").ravel(),
    "records": lambda x: pairs(x, 32768, "<i2").view([("re", "<i2"), ("im", "<i2")]).ravel(),
    "records with Q first": lambda x: pairs(x)[:, ::-1].copy().view([("q", "f4"), ("i", "f4")]).ravel(),
}
if np.finfo(np.longdouble).nmant == 63:
    ARRAYS["long doubles"] = lambda x: x.astype(np.clongdouble)


@pytest.mark.parametrize("kind", ARRAYS)
def test_numpy(x, kind):
    np.save("a.npy", ARRAYS[kind](x))
    frame("a.npy")


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_numpy_archives(x, save):
    save("a.npz", note="text", iq=x, samp_rate=RATE, center_freq=2425e6)
    assert frame("a.npz", rate_is_stated=True)["channel"] == 15
    save("b.npz", first=np.zeros(999, complex), second=x)
    assert '--recording: ["first", "second"]' in refusal("b.npz")
    frame("b.npz", "--recording", "second")


@pytest.mark.parametrize("options", [{}, {"do_compression": True}, {"format": "4"}], ids=["v6", "v7", "v4"])
def test_matlab(x, options):
    cases = [
        {"rx": x.astype(complex)[:, None]},
        {"t": np.arange(len(x)) / RATE, "rx": x, "taps": np.ones(5, complex), "note": "text"},
        {"I": x.real, "Q": x.imag},
        {"iq": pairs(x, 32768, "i2")},
        {"iq": pairs(x).T},
    ]
    for variables in cases:
        scipy.io.savemat("a.mat", variables, **options)
        frame("a.mat")
    for settings in {"Fs": RATE, "fc": 2425e6}, {"XDelta": 1 / RATE, "InputCenter": 2425e6}:
        scipy.io.savemat("a.mat", {"Y": x, **{name: float(value) for name, value in settings.items()}}, **options)
        assert frame("a.mat", rate_is_stated=True)["channel"] == 15


def test_matlab_structures(x):
    scipy.io.savemat("a.mat", {"capture": {"note": "text", "empty": [], "rx": x, "fs": RATE}}, do_compression=True)
    frame("a.mat", rate_is_stated=True)


def test_matlab_stores_whole_doubles_in_smaller_types(x):
    def element(kind, data):
        return struct.pack(">II", kind, len(data)) + data + bytes(-len(data) % 8)

    i, q = np.round(pairs(x) * 256).T
    flags, shape = element(6, struct.pack(">II", 0x806, 0)), element(5, struct.pack(">II", len(x), 1))
    parts = element(1, i.astype("i1").tobytes()) + element(3, q.astype(">i2").tobytes())
    put("a.mat", b"MATLAB 5.0 MAT-file".ljust(124) + b"\1\0MI" + element(14, flags + shape + element(1, b"x") + parts))
    assert np.array_equal(scipy.io.loadmat("a.mat")["x"][:, 0], i + 1j * q)
    frame("a.mat", level_dbfs=-12 + 20 * np.log10(256))


def test_arrays_that_hold_no_recording_are_explained(x):
    np.save("a.npy", np.zeros((30, 40), complex))
    assert "[30, 40]" in refusal("a.npy")
    np.save("b.npy", np.array([{}]))
    assert "not a number" in refusal("b.npy")
    assert "save it with -v7" in refusal(put("c.mat", b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(999)))
    scipy.io.savemat("d.mat", {"x": x}, do_compression=True)
    with open("d.mat", "r+b") as file:
        file.truncate(5000)
    assert "cut short" in refusal("d.mat")


@pytest.mark.parametrize("bits, layout, start", [(16, "<i2", 1_772_366_400), (24, "<i4", 1_772_366_400_000)])
def test_sdrangel(x, bits, layout, start):
    head, samples = struct.pack("<IQQII", RATE, 2_425_000_000, start, bits, 0), pairs(x, 2 ** (bits - 1), layout)
    put("a.sdriq", head + struct.pack("<I", zlib.crc32(head)) + samples.tobytes())
    found = frame("a.sdriq", "--annotations", "b.sigmf-meta", rate_is_stated=True)
    assert (found["channel"], found["datetime"][:19]) == (15, NOON)
    assert frame("b.sigmf-meta", rate_is_stated=True)["datetime"] == found["datetime"]
    assert "channel" not in frame(put("c.sdriq", head + bytes(4) + samples.tobytes()))


@pytest.mark.parametrize("names, full_scale, layout", [("A.C16 A.TXT", 32768, "<i2"), ("b.c8 b.txt", 128, "i1")])
def test_portapack(x, names, full_scale, layout):
    samples, side = names.split()
    put(samples, pairs(x, full_scale, layout).tobytes())
    put(side, f"center_frequency=2425000000\r\nsample_rate={RATE}\r\nlatitude=0\r\n".encode())
    for arguments in [samples], [side], [samples, side]:
        assert frame(*arguments, rate_is_stated=True)["channel"] == 15


def wav(x, before=b"", after=b""):
    def chunk(name, data):
        return name + struct.pack("<I", len(data)) + data + bytes(len(data) % 2) if data else b""

    below_the_channel = x * np.exp(2j * np.pi * 2e6 / RATE * np.arange(len(x)))
    layout = chunk(b"fmt ", struct.pack("<HHIIHH", 1, 2, RATE, 4 * RATE, 4, 16))
    data = chunk(b"data", pairs(below_the_channel, 32768, "<i2").tobytes())
    return chunk(b"RIFF", b"WAVE" + layout + chunk(b"auxi", before) + data + chunk(b"auxi", after))


def test_wav_tuning_in_names_and_chunks(x):
    binary = struct.pack("<16H9I", 2026, 3, 0, 1, 12, 0, 0, 0, *[0] * 8, 2_423_000_000, RATE, *[0] * 7)
    xml = '<?xml version="1.0"?><SDR-XML-Root><Definition RadioCenterFreq="2423000000" UTCSeconds="1772366400"/>'
    for name, data in [
        ("SDRSharp_20260301_120000Z_2423000kHz_IQ.wav", wav(x)),
        ("a.wav", wav(x, before=binary)),
        ("b.wav", wav(x, after=binary)),
        ("c.wav", wav(x, before=xml.encode("utf-16-le"))),
    ]:
        found = frame(put(name, data), rate_is_stated=True)
        assert (found["channel"], found["datetime"][:19]) == (15, NOON), name


@pytest.mark.parametrize(
    "heading, row, is_stated",
    [
        ("Time (s),I,Q", "{t:.9e},{i},{q}", True),
        ("I (V) Q (V) t (us)", "{i} {q} {us:.3f}", True),
        ("# no heading", "{t!r};{i};{q}", True),
        ("time,I,Q", "{t:.6f},{i},{q}", False),
        ("n,I,Q", "{n},{i},{q}", False),
    ],
)
def test_a_column_of_times_gives_the_rate_if_it_is_precise(x, heading, row, is_stated):
    rows = [row.format(n=n, t=n / RATE, us=1e6 * n / RATE, i=v.real, q=v.imag) for n, v in enumerate(x.tolist())]
    frame(put("a.csv", "\r\n".join([heading, *rows, ""]).encode()), rate_is_stated=is_stated)


def sigmf_meta():
    capture = {"core:sample_start": 0, "core:datetime": NOON + "+0000"}
    return json.dumps(
        {"global": {"core:datatype": "cf32_le", "core:sample_rate": RATE}, "captures": [capture]}
    ).encode()


def archive(members):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as tar:
        for name, data in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            tar.addfile(member, io.BytesIO(data))
    return packed.getvalue()


def test_gzip(x):
    frame(put("a.cfile.gz", gzip.compress(x.astype(complex).tobytes())))
    frame("-", input=gzip.compress(x.tobytes()[:999]) + gzip.compress(x.tobytes()[999:]))
    np.save(array := io.BytesIO(), np.asfortranarray(pairs(x)))
    frame(put("b.npy.gz", gzip.compress(array.getvalue())))
    whole = archive({"c/c.sigmf-data": x.tobytes(), "c/c.sigmf-meta": sigmf_meta()})
    assert frame(put("c.sigmf.gz", gzip.compress(whole)), rate_is_stated=True)["datetime"][:19] == NOON
    for name in put("d.sigmf-meta", sigmf_meta()), put("d.sigmf-data.gz", gzip.compress(x.tobytes())):
        frame(name, rate_is_stated=True)
    cut = put("e.cf32.gz", gzip.compress(np.concatenate([x, x[:1000]]).tobytes())[:-2000])
    frame(cut)
    assert b"truncated" in run(cut).stderr


def test_what_would_unpack_without_end_is_refused():
    # Two gigabytes each.
    megabyte = gzip.compress(bytes(1 << 20))
    member = tarfile.TarInfo("a.sigmf-data")
    member.size = 1 << 40
    for name, start in ("a.cf64.gz", b""), ("a.sigmf.gz", member.tobuf(tarfile.GNU_FORMAT)):
        put(name, gzip.compress(start) + megabyte * 2000)
        assert "over 250 times its size" in refusal(name, "--phy", "802154", "--rate", "4M")
    assert "compressed twice" in refusal(put("b.cf32.gz", gzip.compress(megabyte)))

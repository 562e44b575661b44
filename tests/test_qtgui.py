import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, softphy
from gnuradio.softphy import qtgui
from helpers import end, noise, not_pdus, pdu, post, run

pytestmark = pytest.mark.usefixtures("qt_application")


def show(frames, stats=()):
    graph, sink, feeder = gr.top_block(), qtgui.frame_sink(), softphy.mac_framer()
    graph.msg_connect(feeder, "out", sink, "frames")
    post(sink, "frames", frames)
    post(sink, "stats", stats)
    end(feeder)
    run(graph)
    return sink


def count_pixels(sink, hint):
    image = sink.qwidget().grab().toImage()
    pixels = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8).reshape(-1, 4)
    return int((pixels[:, 2::-1] == qtgui.COLOURS[hint]).all(axis=1).sum())


def test_one_doubted_bit_of_the_longest_frame_shows():
    sure = bytes([15]) * (8 * 4095)
    clean, hit = (show([pdu(bytes(4095), hints=hints)]) for hints in (sure, sure[:9999] + b"\0" + sure[10000:]))
    assert count_pixels(hit, 0) > count_pixels(clean, 0)
    assert count_pixels(hit, 15) > count_pixels(show([]), 15)


def test_counters_move_when_nothing_decodes(rng):
    graph, receiver, sink = gr.top_block(), softphy.ieee802154_rx(), qtgui.frame_sink()
    assert "No counters" in sink.status()
    graph.connect(blocks.vector_source_c(noise(rng, 12_345)), receiver)
    graph.msg_connect(receiver, "stats", sink, "stats")
    run(graph)
    assert sink.status().split()[:2] == ["samples", "12,345"] and not sink.recent()


def test_bad_messages_are_counted_and_old_rows_are_forgotten():
    bad = [*not_pdus(), pdu(b"ab"), pdu(b"ab", hints=b"abc"), pdu(b"", hints=b"")]
    sink = show([*bad, *[pdu(b"a", hints=b"\xff\0")] * 1100], [pmt.PMT_T, pmt.to_pmt({"frames": float("nan")})])
    assert sink.counters() == {"frames": 1100, "bad_pdus": len(bad) + 2}
    assert len(sink.recent()) == qtgui.MAX_ROWS and count_pixels(sink, 0)

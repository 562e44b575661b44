"""A Qt block that shows frames as they arrive, coloured by their hints."""

import time
from collections import deque
from typing import NamedTuple

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray
from PyQt5 import QtCore, QtGui, QtWidgets

MAX_ROWS = 1000
REPAINT_MILLISECONDS = 100
SURE = 15
# From red (no promise) through yellow to blue (sure), which the colour-blind can tell apart too.
_STOPS = {0: (178, 24, 43), 4: (244, 109, 67), 7: (254, 224, 144), 11: (171, 217, 233), SURE: (49, 104, 172)}
COLOURS = np.column_stack(
    [np.interp(range(SURE + 1), list(_STOPS), part) for part in zip(*_STOPS.values(), strict=True)]
).astype(np.uint8)
# What any receiver counts, shown from the start so that a dead input stands out.
COUNTERS = ("samples", "preambles", "bad_headers", "frames", "frames_ok")
STALE_SECONDS = 3.0


class Row(NamedTuple):
    label: str
    psdu_bytes: int
    hints: pmt.pmt_base  # converted only if the row lasts until it is painted


def _entry(meta: pmt.pmt_base, key: str) -> pmt.pmt_base:
    return pmt.dict_ref(meta, pmt.intern(key), pmt.PMT_NIL)


def _row(number: int, message: pmt.pmt_base) -> Row:
    if not (pmt.is_pair(message) and pmt.is_dict(pmt.car(message)) and pmt.is_u8vector(pmt.cdr(message))):
        raise ValueError("not a PDU of bytes")
    meta, size = pmt.car(message), pmt.length(pmt.cdr(message))
    hints, snr = _entry(meta, "hints"), _entry(meta, "snr")
    if not pmt.is_u8vector(hints):
        raise ValueError('no hints; connect the receiver\'s "frames" port')
    if size == 0 or pmt.length(hints) not in (size, 2 * size, 4 * size, 8 * size):
        raise ValueError(f"{pmt.length(hints)} hints do not fit {size} bytes")
    verdict = "ok " if pmt.eq(_entry(meta, "fcs_ok"), pmt.PMT_T) else "BAD"
    level = f"{pmt.to_double(snr):5.1f} dB" if pmt.is_real(snr) else ""
    return Row(f"{number:6} {verdict} {size:4} B {level}", size, hints)


def strip_colours(hints: NDArray[np.uint8], pixels: int) -> NDArray[np.uint8]:
    """A colour for each pixel. Where symbols share one, the weakest shows, so that no doubt is hidden."""
    weakest = np.minimum.reduceat(hints, np.arange(pixels) * len(hints) // pixels)
    return COLOURS[np.minimum(weakest, SURE)]


class _View(QtWidgets.QWidget):
    LABEL_CHARACTERS = 28

    def __init__(self, block: "frame_sink", title: str, parent: QtWidgets.QWidget | None) -> None:
        super().__init__(parent)
        self._block, self._title = block, title
        self.setFont(QtGui.QFontDatabase.systemFont(QtGui.QFontDatabase.FixedFont))
        self.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)
        self.setMinimumSize(640, 200)
        self.startTimer(REPAINT_MILLISECONDS)

    def timerEvent(self, _event: QtCore.QTimerEvent) -> None:
        self.update()

    def paintEvent(self, _event: QtGui.QPaintEvent) -> None:
        line, left = self.fontMetrics().height() + 2, self.fontMetrics().horizontalAdvance("0" * self.LABEL_CHARACTERS)
        with QtGui.QPainter(self) as painter:
            text = "\n".join(filter(None, [self._title, self._block.status()]))
            top = painter.drawText(self.rect(), QtCore.Qt.TextWordWrap, text).bottom() + line // 2
            self._paint_legend(painter, QtCore.QRect(left, top, self.width() - left, line))
            rows = self._block.recent()[: max((self.height() - top) // line - 2, 0)]
            longest = max((row.psdu_bytes for row in rows), default=1)
            for index, row in enumerate(rows, 2):
                width = max((self.width() - left) * row.psdu_bytes // longest, 1)
                painter.drawText(QtCore.QRect(0, top + index * line, left, line), 0, row.label)
                self._paint_strip(painter, QtCore.QRect(left, top + index * line, width, line - 2), row)

    def _paint_legend(self, painter: QtGui.QPainter, area: QtCore.QRect) -> None:
        painter.drawText(QtCore.QRect(0, area.top(), area.left(), area.height()), QtCore.Qt.AlignRight, "hint ")
        width = area.width() // len(COLOURS)
        for hint, colour in enumerate(COLOURS.tolist()):
            box = QtCore.QRect(area.left() + hint * width, area.top(), width, area.height())
            painter.fillRect(box, QtGui.QColor(*colour))
            painter.setPen(QtCore.Qt.black if QtGui.qGray(*colour) > 128 else QtCore.Qt.white)
            painter.drawText(box, QtCore.Qt.AlignCenter, str(hint))
        painter.setPen(self.palette().windowText().color())

    def _paint_strip(self, painter: QtGui.QPainter, area: QtCore.QRect, row: Row) -> None:
        pixels = strip_colours(np.array(pmt.u8vector_elements(row.hints), np.uint8), area.width()).tobytes()
        painter.drawImage(area, QtGui.QImage(pixels, area.width(), 1, len(pixels), QtGui.QImage.Format_RGB888))


class frame_sink(gr.basic_block):
    """Shows the latest frames of a receiver's `frames` port, and the counters of its `stats` port."""

    def __init__(self, title: str = "", parent: QtWidgets.QWidget | None = None) -> None:
        if QtWidgets.QApplication.instance() is None:
            raise RuntimeError("frame_sink needs a QApplication; in GRC, generate a QT GUI flowgraph")
        super().__init__("frame_sink", None, None)
        self._rows: deque[Row] = deque(maxlen=MAX_ROWS)
        self._own = {"frames": 0, "bad_pdus": 0}
        self._stats: dict[str, int] = {}
        self._stats_time = 0.0
        for port, handler in ("frames", "_take_frame"), ("stats", "_take_stats"):
            self.message_port_register_in(pmt.intern(port))
            self.set_msg_handler(pmt.intern(port), getattr(self, handler))
        self._view = _View(self, title, parent)

    def qwidget(self) -> QtWidgets.QWidget:
        return self._view

    def counters(self) -> dict[str, int]:
        """The block's own totals."""
        return dict(self._own)

    def recent(self) -> list[Row]:
        """The latest frames, newest first."""
        return list(self._rows.copy())

    def status(self) -> str:
        """The receiver's counters, as they are shown."""
        if not self._stats:
            return f"{self._own['frames']:,} frames. No counters have come: is stats connected, and do samples flow?"
        shown = (name for name, value in self._stats.items() if value or name in COUNTERS)
        text = "   ".join(f"{name}\u00a0{self._stats[name]:,}" for name in shown)
        return text + ("   (not changing)" if time.monotonic() - self._stats_time > STALE_SECONDS else "")

    def _take_frame(self, message: pmt.pmt_base) -> None:
        try:
            self._rows.appendleft(_row(self._own["frames"] + 1, message))
            self._own["frames"] += 1
        except (ValueError, RuntimeError) as error:
            self._drop("frames", str(error))

    def _take_stats(self, message: pmt.pmt_base) -> None:
        try:
            stats = {str(name): int(value) for name, value in pmt.to_python(message).items()}
        except (AttributeError, OverflowError, RuntimeError, TypeError, ValueError):
            self._drop("stats", "not a dictionary of counters")
            return
        self._stats = {name: stats[name] for name in COUNTERS if name in stats} | stats
        self._stats_time = time.monotonic()

    def _drop(self, port: str, reason: str) -> None:
        self._own["bad_pdus"] += 1
        if self._own["bad_pdus"].bit_count() == 1:
            gr.logger(self.alias()).warn(f"dropped a message at {port}: {reason} (bad_pdus is {self._own['bad_pdus']})")

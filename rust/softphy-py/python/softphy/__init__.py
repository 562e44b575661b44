"""IEEE 802.15.4 and 802.11 radios that give a confidence for each symbol, and protocols that use it.

>>> import softphy
>>> samples = softphy.encode(softphy.with_fcs(b"one frame", "zigbee"), "zigbee")
>>> (frame,) = softphy.decode(samples, samp_rate=4e6)
>>> frame.psdu[:-2], frame.fcs_ok, len(frame.hints)
(b'one frame', True, 22)

It needs NumPy, and no GNU Radio. `gnuradio.softphy` has the same objects, beside its blocks.
"""

from typing import TYPE_CHECKING

from . import lab
from ._extensible import extensible as _extensible
from ._softphy import (
    Combiner,
    Frame,
    Link,
    MicroackLoop,
    MicroackReceiver,
    MicroackSender,
    PilotExtractor,
    Receiver,
    Recording,
    TraceReader,
    Transmitter,
    bcjr,
    convolutional_encode,
    decode,
    embed_postamble,
    encode,
    feedback_chunks,
    ldpc_decode,
    ldpc_encode,
    ldpc_matrix,
    radios,
    read,
    read_traffic,
    simd_path,
    spinal_decode,
    spinal_encode,
    with_fcs,
)
from ._softphy import __version__ as __version__
from .lab import simulate

if not TYPE_CHECKING:
    Combiner = _extensible(Combiner)
    Link = _extensible(Link)
    MicroackLoop = _extensible(MicroackLoop)
    MicroackReceiver = _extensible(MicroackReceiver)
    MicroackSender = _extensible(MicroackSender)
    PilotExtractor = _extensible(PilotExtractor)
    TraceReader = _extensible(TraceReader)

__all__ = [
    "Combiner",
    "Frame",
    "Link",
    "MicroackLoop",
    "MicroackReceiver",
    "MicroackSender",
    "PilotExtractor",
    "Receiver",
    "Recording",
    "TraceReader",
    "Transmitter",
    "bcjr",
    "convolutional_encode",
    "decode",
    "embed_postamble",
    "encode",
    "feedback_chunks",
    "lab",
    "ldpc_decode",
    "ldpc_encode",
    "ldpc_matrix",
    "radios",
    "read",
    "read_traffic",
    "simd_path",
    "simulate",
    "spinal_decode",
    "spinal_encode",
    "with_fcs",
]

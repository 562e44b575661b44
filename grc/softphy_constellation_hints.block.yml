id: softphy_constellation_hints
label: Constellation Hints
category: '[SoftPHY]'
flags: [python]

parameters:
- {id: constellation, label: Constellation, dtype: raw}
- {id: amplitude, label: Amplitude, dtype: real, default: '0'}

inputs:
- {domain: stream, dtype: complex}

outputs:
- {domain: stream, label: index, dtype: byte}
- {domain: stream, label: hint, dtype: byte, optional: true}
- {domain: message, id: stats, optional: true}

asserts:
- ${ amplitude >= 0 }

templates:
  imports: from gnuradio import softphy
  make: >-
    softphy.constellation_hints(constellation=${constellation}, amplitude=${amplitude})

documentation: |-
  Takes the place of a Constellation Decoder, and adds a hint to each decision. It takes one sample for each symbol, after timing and carrier recovery, and measures the noise itself. Tags stay with their symbols.

  index: the nearest point's place in the constellation.
  hint: 0 to 15. Hint h promises that the index is wrong with probability at most 2^-h.

  A symbol comes out once 128 more have come in, or the stream ends. For bursts, and to feed the Link or Combiner block, use Constellation Frames.

  Constellation: a Constellation Object, or a list of 2 to 256 points.
  Amplitude: the RMS amplitude at which the symbols arrive, noise aside; 0 for that of the points. GNU Radio's QPSK points have amplitude 2, so give 1 after an AGC. A wrong one counts as noise, and lowers the hints.

file_format: 1

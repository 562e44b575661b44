id: softphy_preamble_detector
label: Error-Tolerant Preamble Detector
category: '[SoftPHY]'
flags: [python]

parameters:
- {id: preambles, label: Preambles, dtype: raw, default: '[0x1ACFFC1D]'}
- {id: preamble_bytes, label: Preamble Bytes, dtype: int, default: '4'}
- {id: max_errors, label: Errors Allowed, dtype: int, default: '2'}

inputs:
- {domain: stream, dtype: byte}

outputs:
- {domain: stream, dtype: byte}
- {domain: message, id: stats, optional: true}

asserts:
- ${ 1 <= preamble_bytes <= 8 }
- ${ 0 <= max_errors <= preamble_bytes }
- ${ 1 <= len(preambles) <= 16 }
- ${ 0 <= min(preambles) and max(preambles) < 256 ** preamble_bytes }

templates:
  imports: from gnuradio import softphy
  make: >-
    softphy.preamble_detector(preambles=${preambles}, preamble_bytes=${preamble_bytes},
    max_errors=${max_errors})

documentation: |-
  Finds preambles in any demodulator's bits, even with a few of their bits wrong.

  in, out: one bit in each byte, unchanged. The first bit after a preamble gets the tags "preamble" (its place in the list) and "preamble_errors".

  Preambles: a list of numbers, each sent from its most significant bit down. Any two must differ in more than twice the errors allowed.
  Errors Allowed: wrong bits that a preamble may have, at most one in each byte. In noise, a four-byte preamble gives 1, 33, 417 or 2465 false alarms in 2^32 bits at 0, 1, 2 or 3 errors.

file_format: 1

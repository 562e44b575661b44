id: softphy_spac_rx
label: SPaC Receiver
category: '[SoftPHY]'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: enum
  options: [hamming, golay]
  option_labels: ['Hamming (8,4)', 'Golay (24,12)']
- {id: crc_bits, label: CRC Bits, dtype: int, default: '16', options: ['16', '32'], hide: part}
- {id: bit_rate, label: Bit Rate, dtype: real, default: '19200'}
- {id: max_errors, label: Preamble Errors, dtype: int, default: '2'}
- {id: n_max, label: Merge Limit (bits), dtype: int, default: '6', hide: part}
- {id: copies, label: Copies, dtype: int, default: '2'}
- {id: timeout, label: Timeout (s), dtype: real, default: '1.0', hide: part}
- {id: hop_offset, label: Hop Field Offset, dtype: int, default: '0', hide: part}
- {id: hop_bytes, label: Hop Field Bytes, dtype: int, default: '0', hide: part}

inputs:
- {domain: stream, dtype: byte}

outputs:
- {domain: message, id: out, optional: true}
- {domain: message, id: stats, optional: true}

asserts:
- ${ crc_bits in (16, 32) }
- ${ bit_rate >= 1 }
- ${ 0 <= max_errors <= 4 }
- ${ 0 <= n_max <= crc_bits - 4 }
- ${ 1 <= copies <= 16 }
- ${ timeout > 0 }
- ${ hop_offset >= 0 and hop_bytes >= 0 and hop_offset + hop_bytes <= 1023 }

templates:
  imports: from gnuradio import softphy
  make: >-
    softphy.spac_rx(code="${code}", crc_bits=${crc_bits}, bit_rate=${bit_rate},
    max_errors=${max_errors}, n_max=${n_max}, copies=${copies}, timeout=${timeout},
    hop_offset=${hop_offset}, hop_bytes=${hop_bytes})

documentation: |-
  Finds the frames of a SPaC Transmitter in a demodulator's bits, and combines the damaged ones.

  in: one bit in each byte, as from GFSK Demod.
  out: payloads that passed their CRC, with "repaired", "method", "spac_type" and "offset". A payload that is sent twice may come twice.

  Code, CRC Bits: must be the transmitter's.
  Bit Rate: turns the count of bits into the time for the timeout.
  Preamble Errors: wrong bits that a preamble may have, at most one in each byte.
  Merge Limit: the most bits in which two copies of one type may differ and be merged (n_max).
  Copies: the most that are combined. 1 combines nothing.
  Timeout: how long a damaged copy waits.
  Hop Field: bytes of the payload that change at each hop, so that an overheard hop can help the next.

file_format: 1

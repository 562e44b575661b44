id: softphy_dqpsk_tx
label: DQPSK Transmitter
category: '[SoftPHY]'
flags: [python]

parameters:
- {id: samp_rate, label: Sample Rate, dtype: real, default: samp_rate}
- {id: samples_per_symbol, label: Samples/Symbol, dtype: int, default: '4'}
- {id: rolloff, label: Roll-off, dtype: real, default: '0.35'}
- {id: pad_front, label: Zeros Before, dtype: int, default: '0', hide: part}
- {id: pad_tail, label: Zeros After, dtype: int, default: '0', hide: part}
- {id: pad_multiple, label: Length Multiple, dtype: int, default: '1', hide: part}
- {id: amplitude, label: Amplitude, dtype: real, default: '0', hide: part}

inputs:
- {domain: message, id: in}
- {domain: message, id: clock, optional: true}

outputs:
- {domain: stream, dtype: complex}
- {domain: message, id: stats, optional: true}

asserts:
- ${ 1e-3 <= samp_rate <= 1e15 }
- ${ 2 <= samples_per_symbol <= 32 }
- ${ 0.2 <= rolloff <= 1 }
- ${ pad_front >= 0 and pad_tail >= 0 }
- ${ pad_multiple >= 1 }
- ${ 0 <= amplitude <= 1 }

templates:
  imports: from gnuradio import softphy
  make: >-
    softphy.dqpsk_tx(samp_rate=${samp_rate}, samples_per_symbol=${samples_per_symbol},
    rolloff=${rolloff}, pad_front=${pad_front}, pad_tail=${pad_tail},
    pad_multiple=${pad_multiple}, amplitude=${amplitude})

documentation: |-
  Makes a burst of uncoded DQPSK in root-raised-cosine pulses for each PDU. Its peaks are above its mean, so give an Amplitude before a radio. The first sample of a burst has a "packet_len" tag.

  in: a PSDU of up to 4095 bytes that already ends in its FCS, the CRC-32 of IEEE 802.3.
  clock: from the Link block of a simulated flowgraph. It fills the time between bursts with zeros.

  Zeros Before, Zeros After: samples of padding, which count in "packet_len".
  Length Multiple: pads each burst to a multiple of this, for radios that send only whole buffers.
  Amplitude: give 0.5 for a radio. It is the RMS value, and a burst whose peak would pass 0.95 is lowered. With 0, the mean power is 1 and peaks have no limit.

file_format: 1

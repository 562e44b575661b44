id: softphy_ieee802154_tx
label: IEEE 802.15.4 Transmitter
category: '[SoftPHY]'
flags: [python]

parameters:
- id: samp_rate
  label: Sample Rate
  dtype: real
  default: samp_rate
- id: postamble
  label: Postamble
  dtype: bool
  default: 'False'
- id: postamble_form
  label: Postamble Form
  dtype: enum
  options: [after_fcs, in_payload]
  option_labels: [After the FCS, In the Payload]
  hide: ${ 'part' if postamble else 'all' }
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
- ${ 2e6 <= samp_rate <= 125e6 }
- ${ pad_front >= 0 and pad_tail >= 0 }
- ${ pad_multiple >= 1 }
- ${ 0 <= amplitude <= 1 }

templates:
  imports: from gnuradio import softphy
  make: >-
    softphy.ieee802154_tx(samp_rate=${samp_rate}, postamble=${postamble},
    postamble_form="${postamble_form}", pad_front=${pad_front}, pad_tail=${pad_tail},
    pad_multiple=${pad_multiple}, amplitude=${amplitude})

documentation: |-
  Makes an IEEE 802.15.4 burst (O-QPSK, 2.4 GHz) of magnitude 1 for each PDU. The first sample of a burst has a "packet_len" tag: give that name to a radio's sink as its length tag.

  in: a PSDU of up to 127 bytes that already ends in its FCS. "tx_time" in its metadata becomes a tag.
  clock: from the Link block of a simulated flowgraph. It fills the time between bursts with zeros.

  Postamble: lets our receiver recover a frame whose start was lost. After the FCS, standard receivers ignore it. In the payload, it makes the frame longer, as it would from an ordinary radio chip.
  Zeros Before, Zeros After: samples of padding, which count in "packet_len".
  Length Multiple: pads each burst to a multiple of this, for radios that send only whole buffers.
  Amplitude: give 0.7 for a radio. It is the RMS value, and a burst whose peak would pass 0.95 is lowered. With 0, the mean power is 1 and peaks have no limit.

file_format: 1

id: softphy_ieee80211_tx
label: IEEE 802.11 Transmitter
category: '[SoftPHY]'
flags: [python]

parameters:
- {id: samp_rate, label: Sample Rate, dtype: real, default: samp_rate}
- id: encoding
  label: Encoding
  dtype: int
  default: '0'
  options: ['0', '1', '2', '3', '4', '5', '6', '7']
  option_labels: [BPSK 1/2, BPSK 3/4, QPSK 1/2, QPSK 3/4, 16-QAM 1/2, 16-QAM 3/4, 64-QAM 2/3, 64-QAM 3/4]
- {id: postamble, label: Postamble, dtype: bool, default: 'False'}
- id: bandwidth
  label: Channel Width
  dtype: real
  default: '20e6'
  options: ['20e6', '10e6', '5e6']
  option_labels: [20 MHz, 10 MHz, 5 MHz]
- {id: scrambler_seed, label: Scrambler Seed, dtype: int, default: '0', hide: part}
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
- ${ bandwidth in (20e6, 10e6, 5e6) }
- ${ bandwidth <= samp_rate <= 64 * bandwidth }
- ${ 0 <= encoding <= 7 }
- ${ 0 <= scrambler_seed <= 127 }
- ${ pad_front >= 0 and pad_tail >= 0 }
- ${ pad_multiple >= 1 }
- ${ 0 <= amplitude <= 1 }

templates:
  imports: from gnuradio import softphy
  make: >-
    softphy.ieee80211_tx(samp_rate=${samp_rate}, encoding=${encoding}, postamble=${postamble},
    bandwidth=${bandwidth}, scrambler_seed=${scrambler_seed}, pad_front=${pad_front},
    pad_tail=${pad_tail}, pad_multiple=${pad_multiple}, amplitude=${amplitude})
  callbacks:
  - set_encoding(${encoding})

documentation: |-
  Makes an IEEE 802.11a/g/p burst for each PDU. The first sample of a burst has a "packet_len" tag: give that name to a radio's sink as its length tag. Peaks are far above the mean, so give an Amplitude before a radio.

  in: a PSDU of up to 4095 bytes that already ends in its FCS. "tx_time" in its metadata becomes a tag.
  clock: from the Link block of a simulated flowgraph. It fills the time between bursts with zeros.

  Encoding: 6, 9, 12, 18, 24, 36, 48 and 54 Mbit/s in a channel of 20 MHz. It may change while the flowgraph runs.
  Postamble: lets our receiver recover a frame whose start was lost. Standard receivers ignore it.
  Scrambler Seed: 0 takes a new one for each frame.
  Zeros Before, Zeros After: samples of padding, which count in "packet_len".
  Length Multiple: pads each burst to a multiple of this, for radios that send only whole buffers.
  Amplitude: give 0.25 for a radio. It is the RMS value, and a burst whose peak would pass 0.95 is lowered. With 0, the mean power is 1 and peaks have no limit.

file_format: 1

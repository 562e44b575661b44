id: softphy_constellation_frames
label: Constellation Frames
category: '[SoftPHY]'
flags: [python]

parameters:
- {id: constellation, label: Constellation, dtype: raw}
- {id: amplitude, label: Amplitude, dtype: real, default: '0'}
- {id: differential, label: Differential, dtype: bool, default: 'False'}
- {id: msb_first, label: High Bit First, dtype: bool, default: 'True'}
- id: phy
  label: FCS
  dtype: enum
  options: [dqpsk, '802154', '80211']
  option_labels: [CRC-32 (DQPSK), CRC-16 (802.15.4), CRC-32 (802.11)]

inputs:
- {domain: message, id: in}

outputs:
- {domain: message, id: frames, optional: true}
- {domain: message, id: stats, optional: true}

asserts:
- ${ amplitude >= 0 }

templates:
  imports: from gnuradio import softphy
  make: >-
    softphy.constellation_frames(constellation=${constellation}, amplitude=${amplitude},
    differential=${differential}, msb_first=${msb_first}, phy="${phy}")

documentation: |-
  Gives your own radio the output of a SoftPHY receiver, for the Link or Combiner block.

  in: a complex PDU with the symbols of one PSDU, after timing and carrier recovery.
  frames: its bytes, with "hints", "hint_bits" and "fcs_ok" added to the metadata.

  Constellation: a Constellation Object, or a list of 2 to 256 points.
  Amplitude: the RMS amplitude at which the symbols arrive, noise aside; 0 for that of the points. GNU Radio's QPSK points have amplitude 2, so give 1 after an AGC. A wrong one counts as noise, and lowers the hints.
  Differential: undoes a Differential Encoder. The PDU then starts with one more symbol, the reference.
  High Bit First: the order of bits in bytes and symbols. The Constellation Modulator sends the high bit first.
  FCS: the checksum that ends a PSDU. Choose the same radio in the Link or Combiner block.

file_format: 1

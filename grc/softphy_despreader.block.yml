id: softphy_despreader
label: Despreader
category: '[SoftPHY]'
flags: [python]

parameters:
- id: code
  label: Chips
  dtype: enum
  options: [msk, oqpsk]
  option_labels: [MSK, O-QPSK]
- id: despreading
  label: Despreading
  dtype: enum
  options: [soft, hard]
  option_labels: [Soft, Hard]
- id: hints
  label: Hints
  dtype: enum
  options: [calibrated, hamming]
  option_labels: [Calibrated, Hamming Distance]
- {id: align, label: Align to Frames, dtype: bool, default: 'True'}

inputs:
- {domain: stream, dtype: float, label: chips}

outputs:
- {domain: stream, dtype: byte, label: symbols}
- {domain: stream, dtype: byte, label: hints, optional: true}

templates:
  imports: from gnuradio import softphy
  make: >-
    softphy.despreader(code="${code}", despreading="${despreading}", hints="${hints}",
    align=${align})

documentation: |-
  Makes an IEEE 802.15.4 symbol (0 to 15) and its hint (0 to 15) of every 32 soft chips, which may have any scale. Tags are not passed on.

  Chips: MSK are the turns of the carrier, as from the MCM Synchronizer or any frequency detector. O-QPSK are the standard's chips, positive for 1.
  Hints: a calibrated hint h promises that its symbol is wrong with probability at most 2^-h. The other kind is 15 less the Hamming distance.
  Align to Frames: each start-of-frame delimiter sets the symbol boundaries. Otherwise the first chip starts a symbol.

file_format: 1

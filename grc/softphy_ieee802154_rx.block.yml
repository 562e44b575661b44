id: softphy_ieee802154_rx
label: IEEE 802.15.4 Receiver
category: '[SoftPHY]'
flags: [python]

parameters:
- id: samp_rate
  label: Sample Rate
  dtype: real
  default: samp_rate
- {id: tone_suppression, label: Suppress Tones, dtype: bool, default: 'True', hide: part}
- id: center_freq
  label: Center Frequency
  dtype: real
  default: '0'
  hide: ${ 'none' if center_freq else 'part' }
- id: synchronizer
  label: Synchronizer
  dtype: enum
  options: [coherent, mcm, mueller_muller]
  option_labels: [Coherent, MCM, Mueller and Muller]
  hide: part
- id: despreading
  label: Despreading
  dtype: enum
  options: [soft, hard]
  option_labels: [Soft, Hard]
  hide: part
- id: hints
  label: Hints
  dtype: enum
  options: [calibrated, hamming]
  option_labels: [Calibrated, Hamming Distance]
  hide: part
- id: llrs
  label: LLRs
  dtype: bool
  default: 'False'
  hide: part
- id: chips
  label: Raw Chips
  dtype: bool
  default: 'False'
  hide: part
- id: postamble
  label: Use Postambles
  dtype: bool
  default: 'True'
  hide: part
- id: cancellation
  label: Cancel Collisions
  dtype: bool
  default: 'True'
  hide: part
- {id: antennas, label: Antennas, dtype: int, default: '1', options: ['1', '2'], hide: part}

inputs:
- {domain: stream, dtype: complex, multiplicity: '${ antennas }'}

outputs:
- {domain: message, id: frames, optional: true}
- {domain: message, id: ok, optional: true}
- {domain: message, id: stats, optional: true}
- {domain: message, id: clock, optional: true}

asserts:
- ${ 2e6 <= samp_rate <= 125e6 }
- ${ antennas == 1 or synchronizer == 'coherent' }
- ${ center_freq == 0 or 2406e6 - samp_rate / 2 <= center_freq <= 2479e6 + samp_rate / 2 }

templates:
  imports: from gnuradio import softphy
  make: >-
    softphy.ieee802154_rx(samp_rate=${samp_rate}, synchronizer="${synchronizer}",
    despreading="${despreading}", hints="${hints}", llrs=${llrs}, chips=${chips},
    postamble=${postamble}, cancellation=${cancellation},
    tone_suppression=${tone_suppression}, center_freq=${center_freq},
    antennas=${antennas})

documentation: |-
  Receives IEEE 802.15.4 frames (O-QPSK, 2.4 GHz). It takes 2 to 125 MS/s at any amplitude, and needs no filter or AGC before it.

  frames: every frame, damaged or not, as a PSDU with its FCS. The metadata has "fcs_ok" and "hints", one for each 4 bits. Hint h promises that its symbol is wrong with probability at most 2^-h.
  ok: the frames whose FCS holds, as gr-ieee802-15-4 emits them.
  stats: counters, four times for each second of samples.
  clock: the time in the stream, for the Link block of a simulated flowgraph.

  Center Frequency: 0 receives one channel, at 0 Hz. Give the frequency that the radio is tuned to, and it receives every channel inside the stream, and adds "channel" to the metadata.
  Synchronizer: Coherent is the most sensitive. The other two are those of Jamieson's thesis.
  Hints: Hamming Distance is the thesis's hint, which makes no promise of probability.
  LLRs, Raw Chips: add "llrs" or "chips" to the metadata.
  Use Postambles: recover frames whose start was lost, if their sender adds a postamble.
  Cancel Collisions: subtract a decoded frame, and receive what lay under it.
  Antennas: with 2, it takes a stream from each channel of one radio and combines them, which also nulls an interferer. It needs the Coherent synchronizer.

file_format: 1

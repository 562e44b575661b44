id: softphy_ieee80211_rx
label: IEEE 802.11 Receiver
category: '[SoftPHY]'
flags: [python]

parameters:
- {id: samp_rate, label: Sample Rate, dtype: real, default: samp_rate}
- id: center_freq
  label: Center Frequency
  dtype: real
  default: '0'
  hide: ${ 'none' if center_freq else 'part' }
- {id: antennas, label: Antennas, dtype: int, default: '1', options: ['1', '2'], hide: part}
- id: bandwidth
  label: Channel Width
  dtype: real
  default: '20e6'
  options: ['20e6', '10e6', '5e6']
  option_labels: [20 MHz, 10 MHz, 5 MHz]
- {id: llrs, label: LLRs, dtype: bool, default: 'False', hide: part}
- {id: postamble, label: Use Postambles, dtype: bool, default: 'True', hide: part}
- {id: cancellation, label: Cancel Collisions, dtype: bool, default: 'True', hide: part}
- {id: tone_suppression, label: Suppress Tones, dtype: bool, default: 'True', hide: part}
- id: decoder
  label: Decoder
  dtype: enum
  options: [max-log, log-map]
  option_labels: [Max-Log, Log-MAP]
  hide: part
- {id: list_size, label: List Size, dtype: int, default: '16', hide: part}

inputs:
- {domain: stream, dtype: complex, multiplicity: '${antennas}'}

outputs:
- {domain: message, id: frames, optional: true}
- {domain: message, id: ok, optional: true}
- {domain: message, id: stats, optional: true}
- {domain: message, id: clock, optional: true}

asserts:
- ${ bandwidth in (20e6, 10e6, 5e6) }
- ${ bandwidth <= samp_rate <= 64 * bandwidth }
- ${ 1 <= list_size <= 256 }
- ${ 1 <= antennas <= 2 }

templates:
  imports: from gnuradio import softphy
  make: >-
    softphy.ieee80211_rx(samp_rate=${samp_rate}, bandwidth=${bandwidth}, llrs=${llrs},
    postamble=${postamble}, cancellation=${cancellation},
    tone_suppression=${tone_suppression}, decoder="${decoder}", list_size=${list_size},
    center_freq=${center_freq}, antennas=${antennas})

documentation: |-
  Receives IEEE 802.11a/g/p frames at all eight rates. It takes the channel's sample rate or a higher one, at any amplitude.

  frames: every frame, damaged or not, as a PSDU with its FCS. The metadata has "fcs_ok" and "hints", one for each bit. Hint h promises that its bit is wrong with probability at most 2^-h.
  ok: the frames whose FCS holds, without it, as gr-ieee802-11 emits them.
  stats: counters, four times for each second of samples.
  clock: the time in the stream, for the Link block of a simulated flowgraph.

  Center Frequency: 0 receives one channel, at 0 Hz. Give the frequency that the radio is tuned to, and it receives every channel inside the stream, and adds "channel" and "nominal frequency" to the metadata.
  Antennas: 2 adds a second input, which must share the first one's clock. They are combined before decoding, and an interferer from another direction is nulled.
  Channel Width: 802.11p uses 10 MHz.
  LLRs: add "llrs" to the metadata.
  Use Postambles: recover frames whose start was lost, if their sender adds a postamble.
  Cancel Collisions: subtract a decoded frame, and receive what lay under it.
  Suppress Tones: find and subtract narrowband interference.
  Decoder: Log-MAP is exact, and far slower.
  List Size: how many of the likeliest decodings are held against the FCS. 1 takes only the best. An undecodable frame passes by chance once in 2^32 / List Size times.

file_format: 1

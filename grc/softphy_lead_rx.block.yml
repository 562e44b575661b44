id: softphy_lead_rx
label: LEAD Receiver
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
- {id: misprediction, label: Misprediction, dtype: real, default: '0.005'}
- {id: rule, label: Rule, dtype: enum, options: [pooled, paper], option_labels: [Pooled, Paper]}
- {id: keys, label: Keys, dtype: string, default: '', hide: part}
- {id: standard_frames, label: Help Standard Frames, dtype: bool, default: 'True'}
- {id: max_links, label: Links, dtype: int, default: '256', hide: part}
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
- ${ 0 < misprediction < 0.5 }
- ${ 0 <= max_links <= 4096 }
- ${ bandwidth in (20e6, 10e6, 5e6) }
- ${ bandwidth <= samp_rate <= 64 * bandwidth }
- ${ 1 <= list_size <= 256 }
- ${ 1 <= antennas <= 2 }

templates:
  imports: from gnuradio import softphy
  make: >-
    softphy.lead_rx(misprediction=${misprediction}, rule="${rule}", keys=${keys},
    standard_frames=${standard_frames}, max_links=${max_links},
    samp_rate=${samp_rate}, bandwidth=${bandwidth}, llrs=${llrs},
    postamble=${postamble}, cancellation=${cancellation},
    tone_suppression=${tone_suppression}, decoder="${decoder}", list_size=${list_size},
    center_freq=${center_freq}, antennas=${antennas})

documentation: |-
  An IEEE 802.11 Receiver that learns which bits of each link's headers stay the same, and gives them to the decoder as pilots. It takes the frames of a LEAD Transmitter and standard ones. Its ports and its other parameters are those of the IEEE 802.11 Receiver; the metadata also has "lead" and "pilots".

  Misprediction: the share of pilots that may be wrong.
  Rule: Pooled trusts a constant bit after 8 packets, and the paper's rule after 598.
  Keys: your own temporal keys, as ccmp:HEX or tkip:HEX, parted by spaces. They let pilots reach into encrypted frames, which stay encrypted. To keep them out of the flowgraph's file, import os and write os.environ["KEYS"].
  Help Standard Frames: also use pilots on the headers of frames from unmodified senders.
  Links: how many are remembered. With 0 there are no pilots.

file_format: 1

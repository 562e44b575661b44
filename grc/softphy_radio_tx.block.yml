id: softphy_radio_tx
label: Any Radio Transmitter
category: '[SoftPHY]'
flags: [python]

parameters:
- {id: radio, label: Radio, dtype: string, default: zigbee}
- {id: samp_rate, label: Sample Rate, dtype: real, default: samp_rate}
- {id: settings, label: Options, dtype: raw, default: '{}'}

inputs:
- {domain: message, id: in}
- {domain: message, id: clock, optional: true}

outputs:
- {domain: stream, dtype: complex}
- {domain: message, id: stats, optional: true}

templates:
  imports: from gnuradio import softphy
  make: softphy.radio_tx(radio=${radio}, samp_rate=${samp_rate}, **${settings})

documentation: |-
  The transmitter of any radio, chosen by its name. Use it for a radio that has no block of its own, or to choose the radio by a variable. Its ports are those of the IEEE 802.15.4 Transmitter.

  Radio: a name such as zigbee, wifi or lead.
  Options: a dictionary of that radio's options, such as {"postamble": True}. It may also have pad_front, pad_tail and pad_multiple.

file_format: 1

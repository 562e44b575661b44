id: softphy_radio_rx
label: Any Radio Receiver
category: '[SoftPHY]'
flags: [python]

parameters:
- {id: radio, label: Radio, dtype: string, default: zigbee}
- {id: samp_rate, label: Sample Rate, dtype: real, default: samp_rate}
- {id: settings, label: Options, dtype: raw, default: '{}'}

inputs:
- {domain: stream, dtype: complex, multiplicity: '${ settings.get("antennas", 1) }'}

outputs:
- {domain: message, id: frames, optional: true}
- {domain: message, id: ok, optional: true}
- {domain: message, id: stats, optional: true}
- {domain: message, id: clock, optional: true}

templates:
  imports: from gnuradio import softphy
  make: softphy.radio_rx(radio=${radio}, samp_rate=${samp_rate}, **${settings})

documentation: |-
  The receiver of any radio, chosen by its name. Use it for a radio that has no block of its own, or to choose the radio by a variable. Its ports are those of the IEEE 802.15.4 Receiver.

  Radio: a name such as zigbee, wifi or lead.
  Options: a dictionary of that radio's options, such as {"llrs": True}.

file_format: 1

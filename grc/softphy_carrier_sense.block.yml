id: softphy_carrier_sense
label: Carrier Sense
category: '[SoftPHY]'
flags: [python]

parameters:
- id: phy
  label: Radio
  dtype: enum
  options: ['802154', '80211', dqpsk]
  option_labels: [IEEE 802.15.4, IEEE 802.11, DQPSK]
- {id: samp_rate, label: Sample Rate, dtype: real, default: samp_rate}
- id: sensing
  label: Sense
  dtype: enum
  options: [energy, preamble, both]
  option_labels: [Energy, Preamble, Either]
- {id: threshold_dbfs, label: Threshold (dBFS), dtype: raw, default: None, hide: "${ 'all' if sensing == 'preamble' else 'none' }"}
- {id: margin_db, label: Margin (dB), dtype: real, default: '3', hide: "${ 'all' if sensing == 'preamble' else 'part' }"}
- {id: window_seconds, label: Window (s), dtype: raw, default: None, hide: part}

inputs:
- {domain: stream, dtype: complex}

outputs:
- {domain: stream, dtype: complex, optional: true}
- {domain: message, id: carrier}
- {domain: message, id: stats, optional: true}

asserts:
- ${ samp_rate > 0 }
- ${ sensing == 'energy' or phy != '802154' or 2e6 <= samp_rate <= 125e6 }
- ${ sensing == 'energy' or phy != '80211' or samp_rate >= 20e6 }
- ${ 0.01 <= margin_db <= 100 }
- ${ window_seconds is None or 4 <= window_seconds * samp_rate <= 1e6 }

templates:
  imports: from gnuradio import softphy
  make: >-
    softphy.carrier_sense(phy="${phy}", samp_rate=${samp_rate}, sensing="${sensing}",
    threshold_dbfs=${threshold_dbfs}, margin_db=${margin_db}, window_seconds=${window_seconds})

documentation: |-
  Says when the channel becomes busy or free. Connect "carrier" to a Link's "carrier_in", and turn on its CSMA.

  in, out: samples, unchanged. In a simulation on the stream clock, feed the receiver from "out", so that results repeat exactly.
  carrier: at each change, a dictionary of "busy", "time", "offset" and "rssi".

  Sense: Energy is any power above the threshold. Preamble is a frame of the chosen radio, from its header to its end, even below the noise.
  Threshold: None follows the noise floor, and lies Margin above it.
  Window: the time over which power is averaged. None is the radio's own: 128, 4 or 32 us.

file_format: 1

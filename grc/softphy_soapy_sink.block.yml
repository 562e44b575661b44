id: softphy_soapy_sink
label: Soapy Sink for Frames
category: '[SoftPHY]'
flags: [python, throttle]

parameters:
- id: driver
  label: Driver
  dtype: string
  default: uhd
  options: [uhd, hackrf, plutosdr, bladerf]
  option_labels: [USRP, HackRF, Pluto, bladeRF]
- {id: samp_rate, label: Sample Rate, dtype: real, default: samp_rate}
- {id: freq, label: Frequency, dtype: real, default: 2480e6}
- {id: gain, label: Gain (dB), dtype: raw, default: None}
- {id: antenna, label: Antenna, dtype: string, default: '', hide: part}
- {id: device, label: Device Arguments, dtype: string, default: '', hide: part}
- {id: full_duplex, label: Also Receiving, dtype: bool, default: 'False', hide: part}

inputs:
- {domain: stream, dtype: complex}

asserts:
- ${ samp_rate > 0 and freq > 0 }
- ${ not (full_duplex and driver == 'hackrf') }

templates:
  imports: from gnuradio.softphy import live
  make: >-
    live.soapy_sink(driver=${driver}, samp_rate=${samp_rate}, freq=${freq}, gain=${gain},
    antenna=${antenna}, device=${device}, full_duplex=${full_duplex})
  callbacks:
  - control.set_frequency(0, ${freq})

documentation: |-
  Sends the bursts of a SoftPHY transmitter with a Soapy radio, at their "tx_time" if they have one. Give the transmitter an Amplitude, and live.pad_multiple(driver) as its Length Multiple.

  Driver: any SoapySDR driver's name. Its module must be installed.
  Gain: None is 20 dB below the radio's highest, and 23 on a HackRF, whose amplifier then stays off.
  Antenna: empty keeps the driver's default.
  Device Arguments: choose among several radios, as in serial=1234.
  Also Receiving: the flowgraph has a source on the same radio. A half-duplex radio is then refused.

file_format: 1

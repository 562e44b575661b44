id: softphy_soapy_source
label: Soapy Source for Frames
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

inputs:
- {domain: message, id: cmd, optional: true}

outputs:
- {domain: stream, dtype: complex}

asserts:
- ${ samp_rate > 0 and freq > 0 }

templates:
  imports: from gnuradio.softphy import live
  make: >-
    live.soapy_source(driver=${driver}, samp_rate=${samp_rate}, freq=${freq}, gain=${gain},
    antenna=${antenna}, device=${device})
  callbacks:
  - set_frequency(0, ${freq})

documentation: |-
  GNU Radio's Soapy source, set up for a SoftPHY receiver: a filter as wide as the sample rate, and no AGC. A gain or a frequency that the radio lacks is refused.

  Driver: any SoapySDR driver's name. Its module must be installed.
  Gain: None is the middle of the radio's range, up to 50 dB.
  Antenna: empty keeps the driver's default.
  Device Arguments: choose among several radios, as in serial=1234.

file_format: 1

id: softphy_mcm_synchronizer
label: MCM Synchronizer
category: '[SoftPHY]'
flags: [python]

parameters:
- {id: samp_rate, label: Sample Rate, dtype: real, default: samp_rate}

inputs:
- {domain: stream, dtype: complex}

outputs:
- {domain: stream, dtype: float, label: chips}

asserts:
- ${ 2e6 <= samp_rate <= 125e6 }

templates:
  imports: from gnuradio import softphy
  make: softphy.mcm_synchronizer(samp_rate=${samp_rate})

documentation: |-
  The feedforward synchronizer of Mehlan, Chen and Meyr, for IEEE 802.15.4 at 2 to 125 MS/s. It recovers timing and carrier offset without a preamble, so it also works in the middle of a frame.

  It makes one soft value for each chip, 2 million a second: positive where the carrier turned anticlockwise. The Despreader makes symbols of them. Tags are not passed on.

file_format: 1

id: softphy_convolutional_encoder
label: Convolutional Encoder
category: '[SoftPHY]'
flags: [python]

parameters:
- {id: terminated, label: Terminated, dtype: bool, default: 'False'}
- {id: code_rate, label: Code Rate, dtype: enum, options: [1/2, 2/3, 3/4, 5/6]}

inputs:
- {domain: message, id: in}

outputs:
- {domain: message, id: out, optional: true}
- {domain: message, id: stats, optional: true}

templates:
  imports: from gnuradio import softphy
  make: softphy.convolutional_encoder(terminated=${terminated}, code_rate="${code_rate}")

documentation: |-
  Encodes each PDU with the K=7 convolutional code (133, 171), for the BCJR decoders. Bits go one to a byte, in and out. The metadata is passed on.

  Terminated: appends six zeros before encoding.
  Code Rate: the puncturing of IEEE 802.11.

file_format: 1

id: softphy_spinal_encoder
label: Spinal Encoder
category: '[SoftPHY]'
flags: [python]

parameters:
- {id: passes, label: Passes, dtype: real, default: '2'}

inputs:
- {domain: message, id: in}

outputs:
- {domain: message, id: out, optional: true}
- {domain: message, id: stats, optional: true}

asserts:
- ${ 0 < passes <= 1000 }

templates:
  imports: from gnuradio import softphy
  make: softphy.spinal_encoder(passes=${passes})

documentation: |-
  Encodes each PDU with the rateless Spinal code. The metadata is passed on.

  in: a message of up to 8192 bits, a multiple of 4, one to a byte.
  out: a PDU of complex symbols with a mean power of 1.

  Passes: each has a symbol for every 4 bits, and one more. It may be a fraction.

file_format: 1

id: softphy_ldpc_encoder
label: LDPC Encoder
category: '[SoftPHY]'
flags: [python]

parameters:
- {id: length, label: Codeword Bits, dtype: int, default: '1944', options: ['648', '1296', '1944']}
- {id: code_rate, label: Code Rate, dtype: enum, options: [1/2, 2/3, 3/4, 5/6]}

inputs:
- {domain: message, id: in}

outputs:
- {domain: message, id: out, optional: true}
- {domain: message, id: stats, optional: true}

asserts:
- ${ length in (648, 1296, 1944) }

templates:
  imports: from gnuradio import softphy
  make: softphy.ldpc_encoder(length=${length}, code_rate="${code_rate}")

documentation: |-
  Encodes each PDU with one of the twelve LDPC codes of IEEE 802.11n. Bits go one to a byte. The metadata is passed on.

  in: whole messages of Codeword Bits times Code Rate.
  out: their codewords, each of which starts with its message.

file_format: 1

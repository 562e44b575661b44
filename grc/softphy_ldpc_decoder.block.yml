id: softphy_ldpc_decoder
label: LDPC Decoder
category: '[SoftPHY]'
flags: [python]

parameters:
- {id: length, label: Codeword Bits, dtype: int, default: '1944', options: ['648', '1296', '1944']}
- {id: code_rate, label: Code Rate, dtype: enum, options: [1/2, 2/3, 3/4, 5/6]}
- {id: iterations, label: Iterations, dtype: int, default: '30'}

inputs:
- {domain: message, id: in}

outputs:
- {domain: message, id: out, optional: true}
- {domain: message, id: stats, optional: true}

asserts:
- ${ length in (648, 1296, 1944) }
- ${ 1 <= iterations <= 10000 }

templates:
  imports: from gnuradio import softphy
  make: softphy.ldpc_decoder(length=${length}, code_rate="${code_rate}", iterations=${iterations})

documentation: |-
  Decodes the LDPC codes of IEEE 802.11n by belief propagation. Log-likelihood ratios (LLRs) are in nats, and positive for 1.

  in: a PDU of floats, with the LLRs of whole codewords. "priors" in its metadata may give an LLR for each message bit, as an f32vector.
  out: a PDU of floats, with an LLR for each message bit. "failures" in its metadata counts the codewords that fail a parity check.

  Iterations: the most for one codeword.

file_format: 1

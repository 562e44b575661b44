id: softphy_spinal_decoder
label: Spinal Decoder
category: '[SoftPHY]'
flags: [python]

parameters:
- {id: message_bits, label: Message Bits, dtype: int, default: '256'}
- {id: noise_power, label: Noise Power, dtype: real, default: '0.1'}
- {id: beam, label: Beam, dtype: int, default: '256'}

inputs:
- {domain: message, id: in}

outputs:
- {domain: message, id: out, optional: true}
- {domain: message, id: stats, optional: true}

asserts:
- ${ 4 <= message_bits <= 8192 and message_bits % 4 == 0 }
- ${ noise_power > 0 }
- ${ 1 <= beam <= 4096 }

templates:
  imports: from gnuradio import softphy
  make: softphy.spinal_decoder(message_bits=${message_bits}, noise_power=${noise_power}, beam=${beam})

documentation: |-
  Decodes the Spinal code with the bubble decoder. It cannot tell whether it is right, so put a checksum in the message.

  in: a PDU with any number of the first complex symbols, at the encoder's scale. "priors" in its metadata may give a log-likelihood ratio for each message bit, positive for 1, as an f32vector.
  out: the likeliest message, one bit to a byte.

  Noise Power: weighs the symbols against the priors, and does not matter without them.
  Beam: the paths kept at each step.

file_format: 1

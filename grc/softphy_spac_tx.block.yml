id: softphy_spac_tx
label: SPaC Transmitter
category: '[SoftPHY]'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: enum
  options: [hamming, golay]
  option_labels: ['Hamming (8,4)', 'Golay (24,12)']
- {id: crc_bits, label: CRC Bits, dtype: int, default: '16', options: ['16', '32'], hide: part}
- {id: transmissions, label: Transmissions, dtype: int, default: '1'}
- {id: flood, label: Flood, dtype: bool, default: 'False'}
- {id: training_bytes, label: Training Bytes, dtype: int, default: '8', hide: part}
- {id: seed, label: Seed, dtype: raw, default: None, hide: part}

inputs:
- {domain: message, id: in}

outputs:
- {domain: message, id: out}
- {domain: message, id: stats, optional: true}

asserts:
- ${ crc_bits in (16, 32) }
- ${ 1 <= transmissions <= 64 }
- ${ 0 <= training_bytes <= 1024 }
- ${ seed is None or seed >= 0 }

templates:
  imports: from gnuradio import softphy
  make: >-
    softphy.spac_tx(code="${code}", crc_bits=${crc_bits}, transmissions=${transmissions},
    flood=${flood}, training_bytes=${training_bytes}, seed=${seed})

documentation: |-
  Turns payloads into SPaC frames: plain, or the parity of an invertible code. Either alone gives the payload; two damaged ones usually do too.

  in: payloads. The metadata "retries" counts earlier attempts, which alternate in type. "spac_type", as a SPaC Receiver sets it, makes a relay start with the other type.
  out: frames as packed bytes, most significant bit first. Connect PDU to Tagged Stream and a modulator such as GFSK Mod.

  Code, CRC Bits: must be the receiver's.
  Transmissions: frames for each payload. Use 2 on a link without acknowledgments.
  Flood: draw each frame's type at random.
  Training Bytes: alternating bits before the preamble, for the demodulator's clock.
  Seed: of a flood's draws. None is random; neighbours need different ones.

file_format: 1

id: softphy_dqpsk_rx
label: DQPSK Receiver
category: '[SoftPHY]'
flags: [python]

parameters:
- {id: samp_rate, label: Sample Rate, dtype: real, default: samp_rate}
- {id: samples_per_symbol, label: Samples/Symbol, dtype: int, default: '4'}
- {id: rolloff, label: Roll-off, dtype: real, default: '0.35'}
- {id: llrs, label: LLRs, dtype: bool, default: 'False', hide: part}

inputs:
- {domain: stream, dtype: complex}

outputs:
- {domain: message, id: frames, optional: true}
- {domain: message, id: ok, optional: true}
- {domain: message, id: clock, optional: true}
- {domain: message, id: stats, optional: true}

asserts:
- ${ 1e-3 <= samp_rate <= 1e15 }
- ${ 2 <= samples_per_symbol <= 32 }
- ${ 0.2 <= rolloff <= 1 }

templates:
  imports: from gnuradio import softphy
  make: >-
    softphy.dqpsk_rx(samp_rate=${samp_rate}, samples_per_symbol=${samples_per_symbol},
    rolloff=${rolloff}, llrs=${llrs})

documentation: |-
  Receives the frames of the DQPSK Transmitter, whose Samples/Symbol and Roll-off it must share. It takes any amplitude and DC offset, a carrier up to a quarter of the symbol rate off, and a clock up to 200 ppm off.

  frames: every frame, damaged or not, as a PSDU with its FCS. The metadata has "fcs_ok" and "hints", one for each 2 bits. Hint h promises that its symbol is wrong with probability at most 2^-h.
  ok: the frames whose FCS holds.
  clock: the time in the stream, for the Link block of a simulated flowgraph.
  stats: counters.

  LLRs: adds "llrs", one for each bit, to the metadata.

file_format: 1

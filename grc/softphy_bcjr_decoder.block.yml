id: softphy_bcjr_decoder
label: BCJR Decoder
category: '[SoftPHY]'
flags: [python]

parameters:
- {id: block_bits, label: Block Bits, dtype: int, default: '0'}
- {id: terminated, label: Terminated, dtype: bool, default: 'False'}
- id: code_rate
  label: Code Rate
  dtype: enum
  options: [1/2, 2/3, 3/4, 5/6]
- id: algorithm
  label: Algorithm
  dtype: enum
  options: [max-log, log-map]
  option_labels: [Max-Log, Log-MAP]
  hide: part

inputs:
- {domain: stream, dtype: float}

outputs:
- {domain: stream, dtype: float}
- {domain: message, id: stats, optional: true}

asserts:
- ${ block_bits >= 0 }
- ${ block_bits == 0 or block_bits > 6 or not terminated }

templates:
  imports: from gnuradio import softphy
  make: >-
    softphy.bcjr_decoder(block_bits=${block_bits}, terminated=${terminated},
    code_rate="${code_rate}", algorithm="${algorithm}")

documentation: |-
  Decodes the K=7 convolutional code (133, 171) with soft output. It takes a log-likelihood ratio (LLR) for each bit that was sent, A before B, and gives one for each input bit. Both are positive for 1: follow it with a Binary Slicer for bits.

  Block Bits: the input bits of each block, tail included. With 0 the whole stream is one block, whose output comes about 34,000 bits at a time.
  Terminated: a block ends in six zeros, which are among its outputs. It always starts in state 0.
  Code Rate: the puncturing of IEEE 802.11, which starts anew in each block.
  Algorithm: Max-Log decides as Viterbi does, and takes any scale. Log-MAP is exact and far slower, and needs true LLRs.

file_format: 1

id: softphy_bcjr_pdu_decoder
label: BCJR PDU Decoder
category: '[SoftPHY]'
flags: [python]

parameters:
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
- {domain: message, id: in}

outputs:
- {domain: message, id: out, optional: true}
- {domain: message, id: stats, optional: true}

templates:
  imports: from gnuradio import softphy
  make: >-
    softphy.bcjr_pdu_decoder(terminated=${terminated},
    code_rate="${code_rate}", algorithm="${algorithm}")

documentation: |-
  Decodes blocks of the K=7 convolutional code (133, 171) with soft output. Log-likelihood ratios (LLRs) are positive for 1.

  in: a PDU of floats, with an LLR for each bit that was sent, A before B. "priors" in its metadata may give an LLR for each input bit, as an f32vector.
  out: a PDU of floats, with an LLR for each input bit, under the same metadata.

  Terminated: a block ends in six zeros, which are among its outputs. It always starts in state 0.
  Code Rate: the puncturing of IEEE 802.11, which starts anew in each block.
  Algorithm: Max-Log decides as Viterbi does, and takes any scale. Log-MAP is exact and far slower, and needs true LLRs.

file_format: 1
